//! Keeps a student's marks beside the feedback, for as long as nothing that they depend on changes.

use super::report::{Outcome, Report};
use super::student::FEEDBACK;
use super::{Options, rubric};
use crate::harness::files::{list_within, replace};
use crate::harness::{compiler, find_program, qemu_words};
use crate::submission::Submission;
use anyhow::Result;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// Where one student's marks are kept, and under what key.
pub struct Kept {
    file: PathBuf,
    key: String,
}

/// A digest of the settings, the grading programs and the tools.
pub fn grader_digest(options: &Options) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    (options.time_limit, options.strict, ["CC", "TOOLPREFIX", "QEMU"].map(env::var_os))
        .hash(&mut hasher);
    for test in &options.tests {
        let program = rubric::program(test)?;
        (program.tester, program.echo).hash(&mut hasher);
    }
    let tools = [env::current_exe()?, qemu_words()?.remove(0).into()];
    for tool in tools.into_iter().chain(find_program(&compiler())) {
        tool.metadata()?.modified()?.hash(&mut hasher);
    }
    Ok(hasher.finish())
}

impl Kept {
    /// `None` if the student's files cannot be read, which grading will report.
    pub fn of(student: &Submission, results: &Path, grader: u64) -> Option<Self> {
        let mut hasher = DefaultHasher::new();
        (grader, &student.id, &student.full_name).hash(&mut hasher);
        for root in &student.paths {
            root.file_name().hash(&mut hasher);
            if root.is_dir() {
                for path in list_within(root).ok()?.0 {
                    path.hash(&mut hasher);
                    hash_file(&root.join(path), &mut hasher)?;
                }
            }
            hash_file(root, &mut hasher)?;
        }
        let file = results.join(&student.folder).join(".marks");
        Some(Self { file, key: hasher.finish().to_string() })
    }

    pub fn save(&self, report: &Report) -> Result<()> {
        let mut csv = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        csv.write_record([&self.key, &feedback_digest(&self.file).unwrap_or_default()])?;
        for list in [&report.mends, &report.notes, &report.doubts] {
            csv.write_record(["-"].into_iter().chain(list.iter().map(String::as_str)))?;
        }
        for outcome in &report.outcomes {
            let verdict = [outcome.test, outcome.failure.as_deref().unwrap_or_default()];
            csv.write_record(
                verdict.into_iter().chain(outcome.remarks.iter().map(String::as_str)),
            )?;
        }
        replace(&self.file, &csv.into_inner()?)
    }

    pub fn load(&self, tests: &[&'static str]) -> Option<Report> {
        let reader =
            csv::ReaderBuilder::new().flexible(true).has_headers(false).from_path(&self.file);
        let rows = reader.ok()?.into_deserialize().collect::<Result<Vec<Vec<String>>, _>>().ok()?;
        let [heading, mends, notes, doubts, verdicts @ ..] = &rows[..] else { return None };
        if *heading != [self.key.clone(), feedback_digest(&self.file)?]
            || verdicts.len() != tests.len()
        {
            return None;
        }
        let outcome = |(&test, row): (_, &Vec<String>)| {
            let failure = Some(row.get(1)?.clone()).filter(|reason| !reason.is_empty());
            Some(Outcome { test, failure, remarks: row[2..].to_vec(), transcript: None })
        };
        let outcomes = tests.iter().zip(verdicts).map(outcome).collect::<Option<_>>()?;
        let [mends, notes, doubts] = [mends, notes, doubts].map(|row| row[1..].to_vec());
        Some(Report { outcomes, mends, notes, doubts })
    }
}

/// Grading that student alone may have replaced the feedback since.
fn feedback_digest(beside: &Path) -> Option<String> {
    let mut hasher = DefaultHasher::new();
    hasher.write(&fs::read(beside.with_file_name(FEEDBACK)).ok()?);
    Some(hasher.finish().to_string())
}

fn hash_file(path: &Path, hasher: &mut DefaultHasher) -> Option<()> {
    if path.is_file() {
        let mut file = BufReader::new(fs::File::open(path).ok()?);
        while let bytes @ [_, ..] = file.fill_buf().ok()? {
            hasher.write(bytes);
            let length = bytes.len();
            file.consume(length);
        }
    }
    Some(())
}
