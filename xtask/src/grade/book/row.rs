//! One student's row in the scores file. What a person typed in it stays until that person
//! changes it.
//!
//! The grader remembers each cell as it last saw it, so a cell that differs was changed by a
//! person. It is then theirs, unless they changed it to the value that the grader gives.

use super::ledger::Ledger;
use super::sheet::{
    Cells, FULL_NAME, ID, OUT_OF, PROBLEM, SCORE, as_text, as_whole_number, number,
};
use crate::grade::Report;
use crate::grade::rubric::{POINTS_EACH, TESTS};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

const CHECK: &str = "check:";

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Row {
    /// The full path of the scores file.
    pub file: String,
    /// The cells as the grader last read or wrote them.
    pub seen: Cells,
    /// The cells that are a person's.
    pub typed: Cells,
    /// The columns of `typed` that were filled before the grader first saw the row, and for which
    /// it has no value yet. They may be its own, from results that were removed since.
    inherited: BTreeSet<String>,
    /// The checks that the `problem` cell showed when it was last saved.
    asked: BTreeSet<String>,
    /// The checks that it showed when a person changed it. The grader does not ask these again.
    answered: BTreeSet<String>,
}

fn cell<'a>(cells: &'a Cells, column: &str) -> &'a str {
    cells.get(column).map_or("", |text| text.trim())
}

/// Whether `text` is `other`, as a spreadsheet may have saved that: 10 as 10.00, or the ID 007 as 7.0.
fn same(column: &str, text: &str, other: &str) -> bool {
    let is_respelled = match column {
        ID => text.trim().trim_end_matches(".0") == as_whole_number(other),
        _ => number(text).is_some() && number(text) == number(other),
    };
    text.trim() == other.trim() || is_respelled
}

impl Row {
    pub fn new(file: &str) -> Self {
        Self { file: file.into(), ..Self::default() }
    }

    fn unanswered(&self, ledger: &Ledger) -> Vec<String> {
        ledger.checks().into_iter().filter(|check| !self.answered.contains(check)).collect()
    }

    /// The grader's value for each column that it has one for. The score follows typed marks too.
    fn graders(&self, ledger: &Ledger) -> Cells {
        let report = Report { doubts: self.unanswered(ledger), ..ledger.report() };
        let mut cells = Cells::from([(ID.into(), as_text(&ledger.id))]);
        if !ledger.full_name.is_empty() {
            cells.insert(FULL_NAME.into(), as_text(&ledger.full_name));
        }
        cells.extend(report.outcomes.iter().map(|it| (it.test.into(), it.points().to_string())));

        let marks = TESTS.iter().filter_map(|&test| self.typed.get(test).or(cells.get(test)));
        let has_decimal_comma = marks.clone().any(|mark| mark.contains(','));
        let marks: Vec<f64> = marks.filter_map(|mark| number(mark)).collect();
        if !marks.is_empty() {
            let sum = ((marks.iter().sum::<f64>() * 1e6).round() / 1e6).to_string();
            cells.insert(SCORE.into(), if has_decimal_comma { sum.replace('.', ",") } else { sum });
            cells.insert(OUT_OF.into(), (marks.len() * POINTS_EACH).to_string());
        }
        if !report.outcomes.is_empty() || !report.doubts.is_empty() {
            let problem = (!report.passed_all()).then(|| report.problem());
            let parts: Vec<String> = report.asides().chain(problem).collect();
            cells.insert(PROBLEM.into(), as_text(&parts.join(". ")));
        }
        cells
    }

    /// What the row should hold. A new check goes after whatever a person wrote under `problem`.
    pub fn wanted(&self, ledger: &Ledger) -> Cells {
        let mut cells = Cells::from([SCORE, OUT_OF, PROBLEM].map(|it| (it.into(), String::new())));
        cells.extend(self.graders(ledger));
        cells.extend(self.typed.clone());
        if let Some(problem) = cells.get_mut(PROBLEM).filter(|_| self.typed.contains_key(PROBLEM)) {
            for check in self.unanswered(ledger) {
                let check = as_text(&format!("{CHECK} {check}"));
                if !problem.contains(&check) {
                    *problem = format!("{problem} {check}").trim_start().into();
                }
            }
        }
        cells
    }

    /// Takes the row as it is `found` in the file now.
    pub fn notice_edits(&mut self, found: Cells, ledger: &Ledger) {
        if found == self.seen && self.inherited.is_empty() {
            return;
        }
        let (graders, wanted) = (self.graders(ledger), self.wanted(ledger));
        // The marks come first, since the grader's score depends on them.
        for column in TESTS.into_iter().chain([SCORE, OUT_OF, PROBLEM, ID, FULL_NAME]) {
            let Some(text) = found.get(column) else { continue };
            let is_in = |cells: &Cells| same(column, text, cell(cells, column));
            if graders.contains_key(column) && self.inherited.remove(column) && is_in(&graders) {
                self.typed.remove(column);
            }
            // It is as wanted if a run was interrupted just after it saved the file.
            if is_in(&self.seen) || is_in(&wanted) {
                continue;
            }
            if column == PROBLEM {
                self.answered.append(&mut self.asked);
            }
            let is_first_sight = !self.seen.contains_key(column);
            let depends_on_edits = column == PROBLEM || is_first_sight;
            self.inherited.remove(column);
            if is_in(&graders) || depends_on_edits && is_in(&self.graders(ledger)) {
                self.typed.remove(column);
                continue;
            }
            self.typed.insert(column.into(), text.clone());
            if self.seen.is_empty() && !graders.contains_key(column) {
                self.inherited.insert(column.into());
            }
        }
        self.seen = found;
    }

    /// Takes the row as it has just been saved.
    pub fn record_saved(&mut self, saved: Cells, ledger: &Ledger) {
        let checks = ledger.checks();
        self.answered.retain(|check| checks.contains(check));
        self.asked = checks.into_iter().collect();
        self.seen = saved;
    }

    pub fn reopen_checks_except(&mut self, settled: &[String]) {
        self.asked.retain(|check| settled.contains(check));
        self.answered.retain(|check| settled.contains(check));
    }

    /// The grader's checks that are not answered, and any that a person left or wrote in the cell.
    pub fn open_checks(&self, ledger: &Ledger) -> Vec<String> {
        let (mut checks, typed) = (self.unanswered(ledger), cell(&self.typed, PROBLEM));
        if let Some(at) = typed.to_ascii_lowercase().find(CHECK) {
            checks.retain(|check| !typed.contains(&as_text(check)));
            checks.push(typed[at + CHECK.len()..].trim().into());
        }
        checks
    }

    /// The score and what it is out of, if both are numbers.
    pub fn score(&self, ledger: &Ledger) -> Option<(f64, f64)> {
        let cells = self.wanted(ledger);
        number(cell(&cells, SCORE)).zip(number(cell(&cells, OUT_OF)))
    }

    /// A sentence for each cell in which the grader would have written something else.
    pub fn disagreements(&self, ledger: &Ledger) -> Vec<String> {
        let graders = self.graders(ledger);
        let sentence = |(column, typed): (&String, &String)| {
            let own =
                graders.get(column).filter(|own| !own.is_empty() && !same(column, typed, own))?;
            let is_quoted = column == PROBLEM && typed.contains(own);
            (!is_quoted)
                .then(|| format!("`{column}` stays \"{typed}\"; the grader gives \"{own}\""))
        };
        self.typed.iter().filter_map(sentence).collect()
    }
}
