//! Reads the results that releases e293c0e and dc2d2d1 stored.

use super::history::{Source, Version};
use super::ledger::{Ledger, MIXED, Mark, Sent};
use super::moodle::WORKSHEET;
use crate::grade::feedback::FEEDBACK;
use crate::harness::files::list_within;
use crate::submission::Submission;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

/// Its CSV rows are a heading, the mends, the notes, the doubts, and then one for each test.
const MARKS: &str = ".marks";

fn rows_of(path: &Path) -> Vec<Vec<String>> {
    let reader = csv::ReaderBuilder::new().flexible(true).has_headers(false).from_path(path);
    reader.into_iter().flat_map(csv::Reader::into_deserialize).flatten().collect()
}

pub fn read(folder: &Path) -> Option<Ledger> {
    let rows = rows_of(&folder.join(MARKS));
    let [heading, mends, notes, doubts, verdicts @ ..] = &rows[..] else { return None };
    let [mends, notes, doubts] = [mends, notes, doubts].map(|row| row[1..].to_vec());
    let mut ledger = Ledger { mends, notes, doubts, ..Ledger::default() };
    ledger.doubts.retain(|doubt| doubt != MIXED);

    // dc2d2d1's heading has the owner, and then "FILES GRADER", two digests, for each test.
    // e293c0e's has two cells, and says nothing that can be used.
    if let [full_name, participant, _, ..] = &heading[..] {
        ledger.full_name = full_name.clone();
        ledger.participant = Some(participant.clone()).filter(|number| !number.is_empty());
        ledger.is_official = ledger.participant.is_some();
    }
    let mut digests = heading.iter().skip(2).filter_map(|cell| cell.split(' ').next());
    for row in verdicts {
        let [test, reason, remarks @ ..] = &row[..] else { continue };
        let failure = Some(reason.clone()).filter(|reason| !reason.is_empty());
        let files = digests.next().unwrap_or_default().into();
        let mark = Mark { failure, remarks: remarks.into(), files, ..Mark::default() };
        ledger.marks.insert(test.clone(), mark);
    }

    // If the marks are for several sets of files, nothing says which came last.
    let first = ledger.marks.values().next()?.files.clone();
    let is_one_set = ledger.marks.values().all(|mark| mark.files == first);
    ledger.history.counted = Some(Version {
        digest: if is_one_set { first } else { String::new() },
        label: "an earlier run".into(),
        source: Source::Unrecorded,
        saved: folder.join(MARKS).metadata().and_then(|it| it.modified()).ok()?,
    });
    ledger.id = id_in(folder, &ledger.full_name)?;
    ledger.sent = ledger.participant.as_ref().and_then(|number| sent(folder.parent()?, number));
    Some(ledger)
}

/// The feedback opens with the ID and the full name. The folder's name may have a suffix.
fn id_in(folder: &Path, full_name: &str) -> Option<String> {
    let name = folder.file_name()?.to_string_lossy().into_owned();
    let feedback = fs::read_to_string(folder.join(FEEDBACK)).unwrap_or_default();
    let id = feedback.lines().next().and_then(|line| line.strip_suffix(full_name)).map(str::trim);
    Some(id.filter(|id| !id.is_empty()).map_or(name, String::from))
}

fn sent(results: &Path, participant: &str) -> Option<Sent> {
    let identifier = format!("Participant {participant}");
    let row = rows_of(&results.join(WORKSHEET)).into_iter().find(|row| row[0] == identifier)?;
    let [_, _, grade, time] = &row[..] else { return None };
    Some(Sent { grade: grade.clone(), since: time.strip_prefix('@')?.parse().ok()? })
}

/// dc2d2d1 wrote these in the scores file but did not store them, so they would pass for typed.
pub fn supply_id_doubts(ledger: &mut Ledger, doubts: &[String]) {
    let is_old = ledger.history.counted.as_ref().is_some_and(|it| it.source == Source::Unrecorded);
    if is_old && ledger.rows.is_empty() {
        ledger.id_doubts = doubts.into();
    }
}

/// If dc2d2d1 gave its marks for the very files in hand, records them as this release would have.
pub fn recognise(ledger: &mut Ledger, student: &Submission, version: &Version) {
    let is_theirs = |it: &Version| it.source == Source::Unrecorded && it.digest == digest(student);
    if ledger.history.counted.as_ref().is_some_and(is_theirs) {
        ledger.history.counted = Some(version.clone());
        ledger.marks.values_mut().for_each(|mark| mark.files = version.digest.clone());
    }
}

/// A later Rust may hash otherwise. The files then count as others, and the instructor is asked.
fn digest(student: &Submission) -> String {
    let mut hasher = DefaultHasher::new();
    let contents = |path: &Path| path.is_file().then(|| fs::read(path).ok()).flatten();
    for root in &student.paths {
        root.file_name().hash(&mut hasher);
        for path in list_within(root).unwrap_or_default().0 {
            path.hash(&mut hasher);
            hasher.write(&contents(&root.join(path)).unwrap_or_default());
        }
        hasher.write(&contents(root).unwrap_or_default());
    }
    hasher.finish().to_string()
}
