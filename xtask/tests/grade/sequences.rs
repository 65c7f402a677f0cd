//! Random terms of a course, checked against a small model of the three rules of grading again.
//!
//! All the bookkeeping is the real one. Only the running of the tests is replaced: an "archive"
//! here is a file that holds a serial number, from which its marks follow.

use crate::support::Desk;
use crate::table::{SCORES, Table};
use anyhow::ensure;
use clap::Parser;
use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, UNIX_EPOCH};
use xtask::grade::{Arguments, Listener, Options, Outcome, Report, grade_path, rubric::TESTS};
use xtask::submission::Submission;

const STUDENTS: usize = 3;
/// The tests that a submission can fail, and that `ONLY=` chooses among.
const FEW: [&str; 3] = ["null", "null2", "bounds"];

#[derive(Parser)]
struct CommandLine {
    #[command(flatten)]
    arguments: Arguments,
}

/// Submissions are numbered in the order in which they were really made.
type Serial = u64;

fn passes(serial: Serial, test: &str) -> bool {
    FEW.iter().position(|few| *few == test).is_none_or(|bit| (serial * 5) >> bit & 1 == 1)
}

#[derive(Default)]
struct Student {
    id: String,
    in_moodle: Serial,
    was_in_a_download: bool,
    /// The newest submission that the grader was shown, and the newest that it ran.
    newest_shown: Serial,
    newest_run: Serial,
    /// For each test, the submission that it was last run on.
    marks: BTreeMap<&'static str, Serial>,
    typed: BTreeMap<&'static str, String>,
    /// Whether the instructor has rewritten `problem` since `newest_shown` came.
    has_settled: bool,
}

impl Student {
    fn graders_mark(&self, test: &str) -> &'static str {
        self.marks.get(test).map_or("", |&serial| if passes(serial, test) { "10" } else { "0" })
    }
}

/// A path for `XV6=`, and whose submissions it holds.
#[derive(Clone)]
struct Input {
    path: String,
    holds: Vec<(usize, Serial)>,
}

struct Term {
    desk: Desk,
    random: Rng,
    clock: u64,
    students: Vec<Student>,
    inputs: Vec<Input>,
    /// The cells edited since the last run. One edit of each keeps the model simple.
    edited: BTreeSet<(usize, &'static str)>,
}

impl Term {
    fn new(seed: u64) -> Self {
        let student = |index| Student { id: format!("2026000{index}"), ..Student::default() };
        let mut term = Self {
            desk: Desk::new(),
            random: Rng::with_seed(seed),
            clock: 0,
            students: (0..STUDENTS).map(student).collect(),
            inputs: Vec::new(),
            edited: BTreeSet::new(),
        };
        (0..STUDENTS).for_each(|student| term.students[student].in_moodle = term.tick());
        term.download();
        term
    }

    fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    fn save(&mut self, path: &str, serial: Serial) {
        self.desk.write(path, serial.to_string());
        let now = UNIX_EPOCH + Duration::from_secs(self.tick());
        fs::File::open(self.desk.path(path)).unwrap().set_modified(now).unwrap();
    }

    fn download(&mut self) {
        let path = format!("download-{}", self.tick());
        let holds = Vec::from_iter(self.students.iter().map(|it| it.in_moodle).enumerate());
        for &(student, serial) in &holds {
            let folder = format!("{path}/Name{student}_1{student}_assignsubmission_file");
            self.save(&format!("{folder}/{}_proj3.tar.gz", self.students[student].id), serial);
        }
        self.inputs.push(Input { path, holds });
    }

    /// It may be saved over an earlier one.
    fn late_archive(&mut self, student: usize) {
        let (serial, folder) = (self.tick(), self.random.u8(..2));
        let path = format!("mail-{folder}/{}_proj3.tar.gz", self.students[student].id);
        self.save(&path, serial);
        self.inputs.retain(|input| input.path != path);
        self.inputs.push(Input { path, holds: vec![(student, serial)] });
    }

    fn edit(&mut self, index: usize) {
        if !self.desk.path(SCORES).exists() {
            return;
        }
        let mut table = Table::open(&self.desk, SCORES);
        let columns = ["null", "null2", "bounds", "score", "problem", "problem", "full name"];
        let column = self.random.choice(columns).unwrap();
        let text = match column {
            "score" => format!("{}.5", self.random.u8(..230)),
            "problem" | "full name" => format!("typed at {}", self.tick()),
            _ => self.random.choice(["0", "10", "7", ""]).unwrap().into(),
        };
        let student = &mut self.students[index];
        if table.get(&student.id, column).is_some_and(|old| old != text)
            && self.edited.insert((index, column))
        {
            println!("{}: type {text:?} under {column}", student.id);
            table.set(&student.id, column, &text);
            student.has_settled |= column == "problem";
            student.typed.insert(column, text.clone());
            if FEW.contains(&column) && text == student.graders_mark(column) {
                student.typed.remove(column);
            }
        }
        self.random.shuffle(&mut table.rows[1..]);
        table.delimiter = self.random.choice(*b",;").unwrap();
        table.save(&self.desk);
    }

    /// The grader is to bring it back whole.
    fn delete_column(&mut self) {
        if self.edited.is_empty() && self.desk.path(SCORES).exists() {
            let (mut table, test) = (Table::open(&self.desk, SCORES), self.random.choice(FEW));
            if let Some(at) = table.rows[0].iter().position(|heading| Some(&heading[..]) == test) {
                table.rows.iter_mut().for_each(|row| drop(row.remove(at)));
                table.save(&self.desk);
            }
        }
    }

    fn command_line(&mut self, input: &Input, max: u32) -> Vec<String> {
        let path = |name| self.desk.path(name).display().to_string();
        let mut words = vec!["grade".into(), format!("--results={}", path("results"))];
        words.push(format!("--max={max}"));
        let is_known = |it: &(usize, Serial)| self.students[it.0].newest_shown > 0;
        if !input.holds.iter().all(is_known) || self.random.bool() {
            words.push(format!("--csv={}", path(SCORES)));
        }
        if self.random.u8(..3) == 0 {
            words.push(format!("--only={}", self.random.choice(FEW).unwrap()));
        }
        words.extend((self.random.u8(..6) == 0).then(|| "--again".into()));
        // The instructor says so only when it is true.
        let is_newest = input.holds.iter().all(|it| it.1 >= self.students[it.0].newest_shown);
        words.extend((is_newest && self.random.u8(..4) == 0).then(|| "--newest".into()));
        words
    }

    fn run(&mut self) {
        let latest = self.inputs.last().filter(|_| self.random.bool());
        let input = latest.or(self.random.choice(&self.inputs)).unwrap().clone();
        let (max, receipt) = (self.random.choice([100, 220]).unwrap(), self.tick());
        let words = self.command_line(&input, max);
        // A run may stop while it tests one student, or between their ledger and the scores file.
        let (stops_in, stops_after) = (self.random.usize(..5 * STUDENTS), self.random.u8(..5) == 0);
        let stops_after = stops_after && input.holds.len() == 1;
        println!("{} {words:?}, stopping in {stops_in}, or after: {stops_after}", input.path);

        let (ran, scores) = (Mutex::new(Vec::new()), Mutex::new(None));
        let examiner = |submission: &Submission, options: &Options, _: Listener| {
            let index = self.students.iter().position(|it| it.id == submission.id).unwrap();
            ensure!(index != stops_in, "interrupted");
            let serial = serial_in(&submission.paths[0]);
            ran.lock().unwrap().push((index, serial, options.tests.clone()));
            if stops_after {
                *scores.lock().unwrap() = Some(self.desk.read(SCORES));
                self.desk.write(SCORES, b"\xFF interrupted");
            }
            let outcome = |&test: &&'static str| {
                let failure = (!passes(serial, test)).then(|| format!("{serial} fails {test}"));
                Outcome { test, failure, ..Outcome::default() }
            };
            let outcomes = options.tests.iter().map(outcome).collect();
            Ok(Report { outcomes, mends: vec![format!("<{receipt}>")], ..Report::default() })
        };
        let arguments = CommandLine::parse_from(words).arguments;
        let result = grade_path(&self.desk.path(&input.path), &arguments, &examiner);
        let scores = scores.into_inner().unwrap();
        scores.iter().for_each(|text| self.desk.write(SCORES, text));

        self.edited.clear();
        for &(index, serial) in &input.holds {
            let student = &mut self.students[index];
            student.was_in_a_download |= input.holds.len() > 1;
            student.has_settled &= serial <= student.newest_shown;
            student.newest_shown = student.newest_shown.max(serial);
        }
        for (index, serial, tests) in ran.into_inner().unwrap() {
            let student = &mut self.students[index];
            assert!(serial >= student.newest_run, "{serial} replaced {}", student.newest_run);
            student.newest_run = serial;
            // An interruption may lose the marks of a student who was being graded meanwhile.
            let feedback = self.desk.path(&format!("results/{}/feedback.txt", student.id));
            let feedback = fs::read_to_string(feedback).unwrap_or_default();
            if result.is_ok() || feedback.contains(&format!("<{receipt}>")) {
                student.marks.extend(tests.into_iter().map(|test| (test, serial)));
            }
        }
        match result {
            Ok(_) => self.check(max),
            Err(error) => {
                assert!(scores.is_some() || error.to_string() == "interrupted", "{error:#}");
                assert_eq!(self.desk.grades(), [""; 0], "an old worksheet was left");
            }
        }
    }

    fn check(&self, max: u32) {
        let (table, mut grades) = (Table::open(&self.desk, SCORES), Vec::new());
        let shown = || (0..).zip(&self.students).filter(|(_, student)| student.newest_shown > 0);
        assert_eq!(table.rows.len(), 1 + shown().count(), "a row for each student");
        for (index, student) in shown() {
            let cell = |column| table.get(&student.id, column).unwrap_or_default();
            let typed_or = |column, other| student.typed.get(column).map_or(other, String::as_str);

            // What was typed stays, and the rest is the grader's.
            let marks = TESTS.map(|test| typed_or(test, student.graders_mark(test)));
            assert_eq!(TESTS.map(cell), marks, "{}", student.id);
            let marks = Vec::from_iter(marks.iter().filter_map(|mark| mark.parse::<u32>().ok()));
            let sum = marks.iter().sum::<u32>().to_string();
            let score = typed_or("score", if marks.is_empty() { "" } else { &sum });
            assert_eq!(cell("score"), score, "{}", student.id);
            let name = format!("Name{index}");
            let name = typed_or("full name", if student.was_in_a_download { &name } else { "" });
            assert_eq!(cell("full name"), name);
            if let Some(typed) = student.typed.get("problem") {
                assert_eq!(cell("problem").split(" check: ").next().unwrap(), typed);
            }

            // Marks for anything but the newest submission are in doubt until somebody settles it.
            let is_open = cell("problem").contains("check:");
            let is_behind = student.marks.values().any(|&serial| serial < student.newest_shown);
            assert!(!is_behind || is_open || student.has_settled, "{} is not asked", student.id);

            // Moodle gets what the file says.
            let score = score.parse::<f64>().ok().filter(|score| *score <= 220.0);
            if let Some(score) = score.filter(|_| marks.len() == TESTS.len() && !is_open) {
                let grade = format!("1{index} {:.2}", score * f64::from(max) / 220.0);
                grades.extend(student.was_in_a_download.then_some(grade));
            }
        }
        assert_eq!(self.desk.grades(), grades);
    }

    fn step(&mut self) {
        let student = self.random.usize(..STUDENTS);
        match self.random.u8(..20) {
            0..3 => self.students[student].in_moodle = self.tick(),
            3..5 => self.download(),
            5..8 => self.late_archive(student),
            8..12 => self.edit(student),
            12 => self.delete_column(),
            _ => self.run(),
        }
    }
}

fn serial_in(path: &Path) -> Serial {
    match path.read_dir() {
        Ok(mut files) => serial_in(&files.next().unwrap().unwrap().path()),
        Err(_) => fs::read_to_string(path).unwrap().parse().unwrap(),
    }
}

fn run_terms(seed: u32, count: u64) {
    for number in 0..count {
        println!("==== term {number}");
        let mut term = Term::new(u64::from(seed) << 32 | number);
        (0..50).for_each(|_| term.step());
    }
}

#[test]
fn the_three_rules_hold_whatever_happens_in_a_term() {
    run_terms(testkit::seed::fixed(), 6);
}

#[test]
#[ignore = "long"]
fn the_three_rules_hold_in_many_more_terms() {
    run_terms(testkit::seed::fresh(), 25);
}
