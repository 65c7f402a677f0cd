//! The gradebook: all that lasts from one run to the next. It keeps three rules.
//!
//! 1. What a person typed in the scores file stays until that person changes it (`row`).
//! 2. A student's newer submission is never replaced by an older one (`history`).
//! 3. Moodle gets exactly what the scores file says, or nothing (`moodle`).
//!
//! Each student has a `Ledger` in the results folder, and the scores file is merged with the
//! ledgers before, during and after a run. Every file is replaced whole, in an order that lets a
//! run be interrupted anywhere.

mod history;
mod ledger;
mod matching;
mod moodle;
mod old_format;
mod row;
mod sheet;

pub use history::{Delivery, Order};
pub use ledger::{MIXED, Stamps};

use super::feedback::show_instructors_score;
use super::host::HostLimit;
use super::report::{Report, printable};
use crate::harness::files::replace;
use crate::submission::Submission;
use anyhow::{Context, Result};
use history::Version;
use ledger::Ledger;
use row::Row;
use serde::{Deserialize, Serialize};
use sheet::Sheet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

const CHOICES: &str = ".choices.json";

/// What the instructor said in one run, and need not repeat in the next.
#[derive(Default, Serialize, Deserialize)]
struct Choices {
    scores_file: Option<String>,
    teams: Option<bool>,
}

pub struct Gradebook {
    pub results: PathBuf,
    choices: Choices,
    /// The scores file that this run keeps up to date.
    scores_file: Option<PathBuf>,
    ledgers: Vec<Ledger>,
    /// For each student of this run, the index of their ledger.
    in_hand: Vec<usize>,
    /// False for somebody who only tries a tree: it replaces the last one and enters no file.
    is_official: bool,
    _lock: File,
}

impl Gradebook {
    pub fn open(results: &Path, csv: Option<&Path>, teams: Option<bool>) -> Result<Self> {
        csv.map(Sheet::check).transpose()?;
        let lock = lock(results).with_context(|| format!("cannot write {}", results.display()))?;
        let mut choices: Choices = ledger::read_json(&results.join(CHOICES))?.unwrap_or_default();
        choices.teams = teams.or(choices.teams);
        if let Some(file) = csv.filter(|file| file.is_file()) {
            choices.scores_file = Some(full_path(file));
        }
        let remembered = choices.scores_file.as_ref().map(PathBuf::from).filter(|it| it.is_file());
        Ok(Self {
            results: results.into(),
            scores_file: csv.map(Path::to_owned).or(remembered),
            choices,
            ledgers: Ledger::all_in(results)?,
            in_hand: Vec::new(),
            is_official: csv.is_some(),
            _lock: lock,
        })
    }

    /// Takes in the students of this run, and says how each one's files stand to those graded
    /// before. The other methods know a student by their index in `students`.
    pub fn receive(&mut self, students: &[Submission], delivery: &Delivery) -> Result<Vec<Order>> {
        // If this run needs the file and cannot read it, `merge` says why.
        let sheet = self.scores_file.as_deref().and_then(|path| Sheet::read(path).ok());
        self.in_hand =
            matching::claim_ledgers(students, &mut self.ledgers, sheet.as_ref(), &self.results);
        let id_doubts = matching::id_doubts(students, &self.in_hand, &self.ledgers);
        for (&index, doubts) in self.in_hand.iter().zip(&id_doubts) {
            old_format::supply_id_doubts(&mut self.ledgers[index], doubts);
        }
        self.is_official |= !delivery.is_alone || self.ledger(0).is_official;
        if self.is_official {
            // Edits must be noticed while the ledgers still hold what the file was written from.
            self.merge()?;
            replace(&self.results.join(CHOICES), &serde_json::to_vec_pretty(&self.choices)?)?;
            self.ledgers.iter().try_for_each(Ledger::save)?;
            moodle::remove_files(&self.results)?;
        }
        let is_newest = delivery.is_newest || !self.is_official;
        let mut orders = Vec::new();
        for ((student, &index), doubts) in students.iter().zip(&self.in_hand).zip(id_doubts) {
            let ledger = &mut self.ledgers[index];
            ledger.is_official = self.is_official;
            let version = Version::of(student, delivery);
            orders.push(ledger.receive(student, doubts, version, is_newest));
            ledger.save()?;
        }
        self.merge()?;
        Ok(orders)
    }

    pub fn is_official(&self) -> bool {
        self.is_official
    }

    fn ledger(&self, student: usize) -> &Ledger {
        &self.ledgers[self.in_hand[student]]
    }

    /// Where the student's feedback and transcripts go.
    pub fn folder(&self, student: usize) -> PathBuf {
        self.ledger(student).folder.clone()
    }

    /// Whether these tests have marks already, from the same files and the same grader.
    pub fn is_current(&self, student: usize, stamps: &Stamps) -> bool {
        self.ledger(student).is_current(stamps)
    }

    /// Notes that these tests are about to run, so that the next run finishes an interrupted one.
    pub fn begin(&mut self, student: usize, stamps: &Stamps) -> Result<()> {
        let ledger = &mut self.ledgers[self.in_hand[student]];
        ledger.expire(stamps);
        ledger.save()
    }

    pub fn enter(
        &mut self,
        student: usize,
        stamps: &Stamps,
        run: Result<&Report, &HostLimit>,
    ) -> Result<()> {
        let ledger = &mut self.ledgers[self.in_hand[student]];
        match run {
            Ok(report) => ledger.enter(report, stamps)?,
            Err(limit) => ledger.host_limit = Some(limit.to_string()),
        }
        ledger.save()?;
        self.merge()
    }

    /// The grader's marks for these tests, with the checks that nobody has settled.
    pub fn report(&self, student: usize, tests: &[&str]) -> Report {
        let ledger = self.ledger(student);
        let mut report = ledger.report();
        report.outcomes.retain(|outcome| tests.contains(&outcome.test));
        report.doubts = self.row_of(ledger).open_checks(ledger);
        report
    }

    /// Why files that are `Order::Older` were not graded.
    pub fn why_passed_over(&self, student: usize) -> String {
        let newer = self.ledger(student).history.label();
        format!("these files are older than those from {newer}, whose marks stand")
    }

    /// With no scores file, it is the row that a new file would have.
    fn row_of(&self, ledger: &Ledger) -> Row {
        let row = ledger.rows.last().filter(|_| self.scores_file.is_some() && self.is_official);
        row.cloned().unwrap_or_default()
    }

    /// Reads the scores file, notes what a person changed in it, and enters the grader's changes.
    fn merge(&mut self) -> Result<()> {
        let Some(path) = self.scores_file.as_deref().filter(|_| self.is_official) else {
            return Ok(());
        };
        let (mut sheet, file) = (Sheet::read(path)?, full_path(path));
        let mut places = matching::find_rows(&sheet, &self.ledgers);
        for &index in &self.in_hand {
            if places[index].is_none() {
                places[index] = Some(sheet.add_row());
                self.ledgers[index].set_row(Row::new(&file))?;
            }
        }
        let placed = || (0..).zip(&places).filter_map(|(index, place)| Some((index, (*place)?)));
        for (index, place) in placed() {
            let ledger: &mut Ledger = &mut self.ledgers[index];
            let mut row = ledger.row_in(&file);
            row.notice_edits(sheet.cells(place), ledger);
            ledger.set_row(row)?;
        }
        // Only now may columns be added: a new one's blanks are nobody's edits.
        for (index, place) in placed() {
            let ledger = &self.ledgers[index];
            sheet.set_cells(place, &ledger.row_in(&file).wanted(ledger));
        }
        sheet.save()?;
        for (index, place) in placed() {
            let ledger = &mut self.ledgers[index];
            let mut row = ledger.row_in(&file);
            row.record_saved(sheet.cells(place), ledger);
            ledger.set_row(row)?;
        }
        Ok(())
    }

    /// Says where the grader disagrees with the scores file, and writes the files for Moodle.
    pub fn close(mut self, max: u32) -> Result<()> {
        if !self.is_official {
            return Ok(());
        }
        self.merge()?;
        let sheet = self.scores_file.as_deref().filter(|path| path.is_file());
        let sheet = sheet.map(Sheet::read).transpose()?;
        if let (None, Some(lost)) = (&sheet, &self.choices.scores_file) {
            println!("Nothing for Moodle: the scores file, {lost}, is gone. Name it with CSV=");
            return Ok(());
        }
        let (rows, strays) = match &sheet {
            Some(sheet) => matching::sole_rows(sheet, &self.ledgers),
            None => (vec![Ok(Row::default()); self.ledgers.len()], Vec::new()),
        };
        for (ledger, row) in self.ledgers.iter().zip(&rows) {
            let Ok(row) = row else { continue };
            for disagreement in row.disagreements(ledger) {
                println!("kept: {}: {}", printable(&ledger.id), printable(&disagreement));
            }
            show_instructors_score(&ledger.folder, row.score(ledger), &ledger.report())?;
        }
        if let Some(path) = &self.scores_file {
            println!("The scores are in {}", super::from_here(path).display());
        }
        let upload = moodle::Upload { max, teams: self.choices.teams, has_sheet: sheet.is_some() };
        upload.write(&self.results, &mut self.ledgers, &rows, strays)
    }
}

fn full_path(path: &Path) -> String {
    path.canonicalize().as_deref().unwrap_or(path).to_string_lossy().into_owned()
}

/// Two runs at once would each overwrite what the other entered.
fn lock(results: &Path) -> Result<File> {
    fs::create_dir_all(results)?;
    let file = File::create(results.join(".lock"))?;
    if let Err(fs::TryLockError::WouldBlock) = file.try_lock() {
        eprintln!("Waiting for another run that uses {}", results.display());
        file.lock()?;
    }
    Ok(file)
}
