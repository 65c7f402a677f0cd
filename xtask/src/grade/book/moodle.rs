//! The two files that a Moodle assignment takes back: a grading worksheet, and a zip of feedback.
//! Moodle gets exactly what the scores file says. What it cannot be given is left out and listed.

use super::ledger::{Ledger, Sent};
use super::matching::NoRow;
use super::row::Row;
use super::sheet::{OUT_OF, as_text, to_csv};
use crate::grade::feedback::FEEDBACK;
use crate::grade::report::printable;
use crate::grade::rubric::{POINTS_EACH, TESTS};
use crate::harness::files::replace;
use crate::pattern::Pattern;
use anyhow::{Context, Result};
use std::collections::BTreeMap;
use std::fs;
use std::io::{Cursor, Write};
use std::path::Path;
use std::time::UNIX_EPOCH;
use zip::write::{SimpleFileOptions, ZipWriter};

pub const WORKSHEET: &str = "moodle-grades.csv";
const FEEDBACK_ZIP: &str = "moodle-feedback.zip";
const HEADINGS: [&str; 4] = ["Identifier", "Full name", "Grade", "Last modified (grade)"];

const NOT_FROM_MOODLE: &str = "they are tied to nobody in Moodle's download";
const TEAMS: &str = "the download is of groups, whose numbers Moodle would take for other \
    people's (if it is not, give TEAMS=0)";

/// A run removes the files first, so that an interrupted one leaves none that is out of date.
pub fn remove_files(results: &Path) -> Result<()> {
    for path in [WORKSHEET, FEEDBACK_ZIP].map(|name| results.join(name)) {
        if path.exists() {
            fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
        }
    }
    Ok(())
}

/// Moodle names a group's folder just as it does a person's, but with the group's name and number.
/// Only the name can tell them apart, or the missing number of those who are in no group.
fn is_team(ledger: &Ledger) -> bool {
    static NAME: Pattern = Pattern::new(
        r"(?i)\b(?:group|team|groupe|gruppe|grupo)(?:\b|[0-9])|그룹|팀|[0-9] ?조(?:$|\W)",
    );
    ledger.participant.as_ref().is_some_and(|it| it.is_empty() || NAME.is_match(&ledger.full_name))
}

pub struct Upload {
    /// The assignment's maximum grade.
    pub max: u32,
    /// Whether the students handed in as groups, if the instructor has said.
    pub teams: Option<bool>,
    pub has_sheet: bool,
}

impl Upload {
    /// Takes each ledger's row, and the IDs of the rows that have no ledger.
    pub fn write(
        &self,
        results: &Path,
        ledgers: &mut [Ledger],
        rows: &[Result<Row, NoRow>],
        strays: Vec<String>,
    ) -> Result<()> {
        if ledgers.iter().all(|ledger| ledger.participant.is_none()) {
            return Ok(());
        }
        let has_teams = self.teams.unwrap_or_else(|| ledgers.iter().any(is_team));
        let has_row = |index: usize| rows[index] != Err(NoRow::Missing);
        let (mut grades, mut left_out) = (Vec::new(), BTreeMap::from([(NOT_FROM_MOODLE, strays)]));
        for (index, ledger) in ledgers.iter().enumerate() {
            let is_twin = |other: usize| {
                other != index && has_row(other) && ledgers[other].participant == ledger.participant
            };
            let grade = match (ledger.participant.as_deref(), &rows[index]) {
                // This is a tree that somebody tried, or a student of another class.
                (None, _) if !ledger.is_official || !has_row(index) => continue,
                (Some(_), _) if has_teams => Err(TEAMS),
                (None | Some(""), _) => Err(NOT_FROM_MOODLE),
                (_, Err(NoRow::Missing)) => Err("they have no row in the scores file"),
                (_, Ok(row)) if !(0..ledgers.len()).any(is_twin) => self.grade(ledger, row),
                _ => Err("they have several rows in the scores file (keep one)"),
            };
            match grade {
                Ok(grade) => grades.push((index, grade)),
                Err(reason) => {
                    left_out.entry(reason).or_default().push(name_among(ledger, ledgers))
                }
            }
        }
        if !grades.is_empty() {
            self.write_files(results, ledgers, grades)?;
        }
        for (reason, ids) in left_out.iter().filter(|(_, ids)| !ids.is_empty()) {
            let ids = Vec::from_iter(ids.iter().map(|id| printable(id))).join(", ");
            println!("Left out of Moodle, as {reason}: {ids}");
        }
        Ok(())
    }

    /// The grade as Moodle is to have it, or the reason why there is none.
    fn grade(&self, ledger: &Ledger, row: &Row) -> Result<String, &'static str> {
        if !row.open_checks(ledger).is_empty() {
            return Err(match self.has_sheet {
                true => "a check is open (settle it, and delete it from the `problem` cell)",
                false => "a check is open (settle it in a scores file, which CSV= names)",
            });
        }
        let (score, out_of) = row.score(ledger).ok_or("`score` or `out of` is not a number")?;
        if out_of != (TESTS.len() * POINTS_EACH) as f64 && !row.typed.contains_key(OUT_OF) {
            return Err("some tests have no mark");
        }
        if !(0.0..=1.0).contains(&(score / out_of)) {
            return Err("`score` is not between 0 and `out of`, and Moodle would skip it");
        }
        Ok(format!("{:.2}", score * f64::from(self.max) / out_of))
    }

    fn write_files(
        &self,
        results: &Path,
        ledgers: &mut [Ledger],
        grades: Vec<(usize, String)>,
    ) -> Result<()> {
        let mut table = vec![Vec::from(HEADINGS.map(String::from))];
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        for (index, grade) in grades {
            let ledger = &mut ledgers[index];
            let time = format!("@{}", time_of_grade(ledger, &grade)?);
            let participant = ledger.participant.as_deref().unwrap_or_default();
            // Moodle splits an entry's name at underscores, and passes over hidden entries.
            let name = printable(&ledger.full_name).replace(['_', '/', '\\', '.'], " ");
            table.push(vec![format!("Participant {participant}"), as_text(&name), grade, time]);
            if let Ok(feedback) = fs::read(ledger.folder.join(FEEDBACK)) {
                let entry = format!("{name}_{participant}_assignsubmission_file_/{FEEDBACK}");
                zip.start_file(entry, SimpleFileOptions::default())?;
                zip.write_all(&feedback)?;
            }
        }
        let [worksheet, feedback] = [WORKSHEET, FEEDBACK_ZIP].map(|name| results.join(name));
        replace(&worksheet, to_csv(table.iter(), b',')?.as_bytes())?;
        replace(&feedback, zip.finish()?.get_ref())?;
        println!(
            "For Moodle: {} grades out of {} in {}, and feedback in {}",
            table.len() - 1,
            self.max,
            worksheet.display(),
            feedback.display()
        );
        if self.teams.is_none() {
            println!("If students handed in as groups, upload neither: give TEAMS=1 instead.");
        }
        Ok(())
    }
}

/// The ID, with the full name if another student has that ID too.
fn name_among(ledger: &Ledger, ledgers: &[Ledger]) -> String {
    let is_shared = ledgers.iter().filter(|other| other.id == ledger.id).count() > 1;
    let full_name = if is_shared { &ledger.full_name[..] } else { "" };
    format!("{} {full_name}", ledger.id).trim_end().into()
}

/// Moodle skips a row that is older than the grade which it has. So a grade that is unchanged
/// keeps its time, and spares a correction made in Moodle, and one that has changed gets a new one.
fn time_of_grade(ledger: &mut Ledger, grade: &str) -> Result<u64> {
    if let Some(sent) = ledger.sent.as_ref().filter(|sent| sent.grade == grade) {
        return Ok(sent.since);
    }
    let since = UNIX_EPOCH.elapsed()?.as_secs();
    ledger.sent = Some(Sent { grade: grade.into(), since });
    ledger.save()?;
    Ok(since)
}
