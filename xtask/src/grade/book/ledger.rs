//! All that is known of one student, kept in a file beside the feedback.

use super::history::{History, Order, Version};
use super::old_format;
use super::row::Row;
use crate::grade::feedback::write_feedback;
use crate::grade::rubric::{self, TESTS};
use crate::grade::{Options, Outcome, Report};
use crate::harness::files::replace;
use crate::harness::{compiler, find_program, qemu_words};
use crate::submission::Submission;
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs};

const LEDGER: &str = ".ledger.json";
pub const MIXED: &str = "some marks are for files that were handed in earlier: grade without ONLY";

/// For each test of a run, a digest of the grading program, the settings and the tools.
pub struct Stamps(BTreeMap<&'static str, u64>);

impl Stamps {
    pub fn of(options: &Options) -> Result<Self> {
        let mut common = DefaultHasher::new();
        let chosen = ["CC", "TOOLPREFIX", "QEMU"].map(env::var_os);
        (options.time_limit, options.strict, chosen).hash(&mut common);
        let tools = [env::current_exe()?, qemu_words()?.remove(0).into()];
        for tool in tools.into_iter().chain(find_program(&compiler())) {
            tool.metadata().and_then(|it| it.modified()).ok().hash(&mut common);
        }
        let mut stamps = BTreeMap::new();
        for &test in &options.tests {
            let (mut hasher, program) = (common.clone(), rubric::program(test)?);
            (program.tester, program.echo).hash(&mut hasher);
            stamps.insert(test, hasher.finish());
        }
        Ok(Self(stamps))
    }
}

/// One test's latest outcome.
#[derive(Default, Serialize, Deserialize)]
pub struct Mark {
    pub failure: Option<String>,
    pub remarks: Vec<String>,
    pub passes_when: Option<String>,
    /// The digest of the files that earned it.
    pub files: String,
    /// The test's stamp at the time, or `None` if the test is to run again in any case.
    pub stamp: Option<u64>,
}

/// A grade as Moodle's worksheet last had it, and since when, in seconds since 1970.
#[derive(Serialize, Deserialize)]
pub struct Sent {
    pub grade: String,
    pub since: u64,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Ledger {
    #[serde(skip)]
    pub folder: PathBuf,
    pub id: String,
    pub full_name: String,
    /// Moodle's number for the student.
    pub participant: Option<String>,
    /// What the instructor must settle about the ID. These may name other students.
    pub id_doubts: Vec<String>,
    /// Whether the student has been graded with a class, or into a scores file.
    pub is_official: bool,
    pub history: History,
    pub marks: BTreeMap<String, Mark>,
    /// As in `Report`, from the latest run.
    pub mends: Vec<String>,
    pub notes: Vec<String>,
    pub doubts: Vec<String>,
    /// Why the latest run gave no marks.
    pub host_limit: Option<String>,
    /// The student's row in each scores file that has had one. The latest is last.
    pub rows: Vec<Row>,
    pub sent: Option<Sent>,
}

/// `None` if there is no such file.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    let read = || anyhow::Ok(serde_json::from_slice(&fs::read(path)?)?);
    path.exists().then(read).transpose().with_context(|| format!("cannot read {}", path.display()))
}

impl Ledger {
    pub fn all_in(results: &Path) -> Result<Vec<Self>> {
        let mut ledgers = Vec::new();
        for entry in results.read_dir()? {
            let folder = entry?.path();
            let ledger = read_json(&folder.join(LEDGER))?.or_else(|| old_format::read(&folder));
            ledgers.extend(ledger.map(|ledger| Self { folder, ..ledger }));
        }
        ledgers.sort_by(|a, b| a.folder.cmp(&b.folder));
        Ok(ledgers)
    }

    pub fn save(&self) -> Result<()> {
        let cannot_make = || format!("cannot make {}", self.folder.display());
        fs::create_dir_all(&self.folder).with_context(cannot_make)?;
        replace(&self.folder.join(LEDGER), &serde_json::to_vec(self)?)
    }

    pub fn receive(
        &mut self,
        student: &Submission,
        id_doubts: Vec<String>,
        version: Version,
        is_newest: bool,
    ) -> Order {
        old_format::recognise(self, student, &version);
        let rivals = self.history.rivals.len();
        let order = self.history.receive(version, is_newest);
        if order.counts() {
            (self.id, self.id_doubts) = (student.id.clone(), id_doubts);
        }
        // A check that was settled for other files is open for these, though it reads the same.
        if order == Order::Newer || self.history.rivals.len() > rivals {
            self.rows.iter_mut().for_each(|row| row.reopen_checks_except(&self.id_doubts));
        }
        order
    }

    pub fn is_current(&self, stamps: &Stamps) -> bool {
        stamps.0.iter().all(|(&test, &stamp)| {
            let mark = self.marks.get(test);
            mark.is_some_and(|it| it.files == self.history.digest() && it.stamp == Some(stamp))
        })
    }

    pub fn expire(&mut self, stamps: &Stamps) {
        for (_, mark) in self.marks.iter_mut().filter(|it| stamps.0.contains_key(&it.0[..])) {
            mark.stamp = None;
        }
    }

    /// Replaces the marks that this run gave, and writes the feedback on them all.
    pub fn enter(&mut self, run: &Report, stamps: &Stamps) -> Result<()> {
        // A tree that never ran costs little to try again, and the cause may lie with this host.
        let never_ran = run.common_failure().is_some() && run.outcomes.len() > 1;
        for Outcome { test, failure, remarks, passes_when, .. } in run.outcomes.iter().cloned() {
            let (files, stamp) = (self.history.digest().into(), stamps.0[test]);
            let stamp = Some(stamp).filter(|_| !never_ran);
            self.marks.insert(test.into(), Mark { failure, remarks, passes_when, files, stamp });
        }
        Report { mends: self.mends, notes: self.notes, doubts: self.doubts, .. } = run.clone();
        self.host_limit = None;
        self.history.note_last_edit(run.last_edit);

        let mut all = self.report();
        if let (Some(first), Some(run)) = (all.outcomes.first_mut(), run.outcomes.first()) {
            first.transcript = run.transcript.clone();
        }
        write_feedback(&self.folder, &format!("{} {}", self.id, self.full_name), &all)
    }

    /// Every mark so far, with the doubts that the student may see.
    pub fn report(&self) -> Report {
        let outcome = |test: &'static str| {
            let Mark { failure, remarks, passes_when, .. } = self.marks.get(test)?;
            let (failure, passes_when) = (failure.clone(), passes_when.clone());
            Some(Outcome { test, failure, remarks: remarks.clone(), passes_when, transcript: None })
        };
        let mut report = Report {
            outcomes: TESTS.into_iter().filter_map(outcome).collect(),
            mends: self.mends.clone(),
            notes: self.notes.clone(),
            doubts: self.doubts.clone(),
            last_edit: None,
        };
        report.doubt_unsealed_passes();
        if self.marks.values().any(|mark| mark.files != self.history.digest()) {
            report.doubts.push(MIXED.into());
        }
        report
    }

    /// All that the instructor is asked, whether settled or not.
    pub fn checks(&self) -> Vec<String> {
        let mut checks = self.report().doubts;
        checks.extend(self.history.doubts());
        checks.extend(self.host_limit.iter().chain(&self.id_doubts).cloned());
        checks
    }

    /// A file that is new to us is most often the last one under another name.
    pub fn row_in(&self, file: &str) -> Row {
        let row = self.rows.iter().find(|row| row.file == file).or(self.rows.last());
        let mut row = row.cloned().unwrap_or_default();
        row.file = file.into();
        row
    }

    /// Saves the ledger if this changes it.
    pub fn set_row(&mut self, row: Row) -> Result<()> {
        if self.rows.last() == Some(&row) {
            return Ok(());
        }
        self.rows.retain(|other| other.file != row.file);
        self.rows.push(row);
        self.save()
    }
}
