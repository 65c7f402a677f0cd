//! Which ledger belongs to a submission, and which row of the scores file belongs to a ledger.
//! Two students can have one ID, and a person can edit an ID or a name, so neither is a key.

use super::ledger::Ledger;
use super::row::Row;
use super::sheet::{FULL_NAME, ID, Sheet, as_text, as_whole_number};
use crate::submission::Submission;
use std::path::Path;

/// Whether the first thing, by its index, may belong to the second.
type Fits<'a> = &'a dyn Fn(usize, usize) -> bool;

/// Gives each of `count` things its partner among `others`, if it has one. Those that fit an
/// `exact` test are paired in order. Those that fit a `loose` test are paired only if neither of
/// them fits anything else.
fn pair(count: usize, others: usize, exact: &[Fits], loose: &[Fits]) -> Vec<Option<usize>> {
    let (mut partners, mut free) = (vec![None; count], Vec::from_iter(0..others));
    for (round, fits) in exact.iter().chain(loose).enumerate() {
        for one in 0..count {
            if partners[one].is_some() {
                continue;
            }
            let mut fitting = free.iter().copied().filter(|&other| fits(one, other));
            let Some(other) = fitting.next() else { continue };
            let is_rival = |it: usize| it != one && partners[it].is_none() && fits(it, other);
            if round < exact.len() || fitting.next().is_none() && !(0..count).any(is_rival) {
                partners[one] = Some(other);
                free.retain(|&it| it != other);
            }
        }
    }
    partners
}

/// Gives the index of each student's ledger, and adds ledgers for the students who are new.
pub fn claim_ledgers(
    students: &[Submission],
    ledgers: &mut Vec<Ledger>,
    sheet: Option<&Sheet>,
    results: &Path,
) -> Vec<usize> {
    let ids_in_file = sheet.map_or(vec![None; ledgers.len()], |sheet| {
        let ids = sheet.column(ID);
        find_rows(sheet, ledgers).into_iter().map(|row| Some(ids[row?])).collect()
    });
    let same_participant = |student: usize, ledger: usize| {
        let number = &students[student].participant;
        number.is_some() && *number == ledgers[ledger].participant
    };
    // The ID in the scores file comes first, since the instructor may have corrected it.
    let has_id = |student: usize, ledger: usize, or_original: bool| {
        let in_file = ids_in_file[ledger];
        let (student, ledger) = (&students[student], &ledgers[ledger]);
        let is_id = student.id
            == in_file.filter(|id| !same_id(id, &ledger.id)).unwrap_or(&ledger.id)
            || or_original && student.id == ledger.id;
        is_id && (student.participant.is_none() || ledger.participant.is_none())
    };
    let names = |s: usize, l: usize| [&students[s].full_name, &ledgers[l].full_name];
    let lacks_name = |s: usize, l: usize| names(s, l).iter().any(|name| name.is_empty());
    let claims = pair(
        students.len(),
        ledgers.len(),
        &[
            &|s, l| same_participant(s, l) && students[s].id == ledgers[l].id,
            &same_participant,
            &|s, l| has_id(s, l, true) && names(s, l)[0] == names(s, l)[1],
        ],
        &[&|s, l| has_id(s, l, false) && lacks_name(s, l), &|s, l| {
            has_id(s, l, true) && lacks_name(s, l)
        }],
    );
    let claim = |(student, claim): (&Submission, Option<usize>)| {
        claim.unwrap_or_else(|| add_ledger(student, ledgers, results))
    };
    let claims: Vec<usize> = students.iter().zip(claims).map(claim).collect();
    for (student, &index) in students.iter().zip(&claims) {
        let ledger = &mut ledgers[index];
        if speaks_for(student, ledger) {
            ledger.participant = student.participant.clone();
            if !student.full_name.is_empty() {
                ledger.full_name = student.full_name.clone();
            }
        }
    }
    claims
}

/// Moodle's word on who a student is outranks the name of a file or a folder.
fn speaks_for(student: &Submission, ledger: &Ledger) -> bool {
    student.participant.is_some() || ledger.participant.is_none()
}

/// What the instructor must settle about each student's ID, should the files in hand count.
pub fn id_doubts(
    students: &[Submission],
    claims: &[usize],
    ledgers: &[Ledger],
) -> Vec<Vec<String>> {
    let doubts_of = |(student, &index): (&Submission, &usize)| {
        if !speaks_for(student, &ledgers[index]) {
            return ledgers[index].id_doubts.clone();
        }
        let mut doubts = student.doubts.clone();
        if student.participant.is_none() {
            let absent = (0..).zip(ledgers).filter(|(at, _)| !claims.contains(at));
            let twins = absent.filter(|(_, it)| it.id == student.id && !it.full_name.is_empty());
            doubts.extend(twins.map(|(_, twin)| format!("{} has the same ID", twin.full_name)));
        }
        doubts
    };
    students.iter().zip(claims).map(doubts_of).collect()
}

fn add_ledger(student: &Submission, ledgers: &mut Vec<Ledger>, results: &Path) -> usize {
    // Some file systems ignore case.
    let key = |folder: &Path| folder.to_string_lossy().to_lowercase();
    let mut folder = results.join(&student.folder);
    for number in 2.. {
        if ledgers.iter().all(|other| key(&other.folder) != key(&folder)) {
            break;
        }
        folder = results.join(format!("{}-{number}", student.folder));
    }
    ledgers.push(Ledger { folder, id: student.id.clone(), ..Ledger::default() });
    ledgers.len() - 1
}

fn same_id(a: &str, b: &str) -> bool {
    !a.is_empty() && as_whole_number(a) == as_whole_number(b)
}

/// Gives the index of each ledger's row. A row is still found when its ID or its full name has
/// been edited, but not both at once.
pub fn find_rows(sheet: &Sheet, ledgers: &[Ledger]) -> Vec<Option<usize>> {
    let (ids, names) = (sheet.column(ID), sheet.column(FULL_NAME));
    // Each ledger's ID and name as the file last had them, and as the grader would write them.
    let spellings = |column: &str, own: fn(&Ledger) -> &str| {
        let both = |ledger: &Ledger| {
            let own = as_text(own(ledger));
            let seen = ledger.rows.last().and_then(|row| row.seen.get(column));
            [seen.filter(|it| !it.is_empty()).unwrap_or(&own), &own].map(|it| it.trim().to_owned())
        };
        Vec::from_iter(ledgers.iter().map(both))
    };
    let known_ids = spellings(ID, |ledger| &ledger.id);
    let known_names = spellings(FULL_NAME, |ledger| &ledger.full_name);
    let has_id = |l: usize, row: usize| known_ids[l].iter().any(|id| same_id(ids[row], id));
    let has_name = |l: usize, row: usize| known_names[l].iter().any(|name| names[row] == name);
    let is_graded = |l: usize| !ledgers[l].marks.is_empty();
    pair(
        ledgers.len(),
        ids.len(),
        &[&|l, row| known_ids[l][0] == ids[row] && has_name(l, row)],
        &[
            &|l, row| has_id(l, row) && has_name(l, row),
            &|l, row| has_id(l, row) && is_graded(l),
            &has_id,
            &|l, row| has_name(l, row) && is_graded(l) && !names[row].is_empty(),
        ],
    )
}

/// Why a ledger has no one row in the scores file.
#[derive(Clone, Copy, PartialEq)]
pub enum NoRow {
    Missing,
    Several,
}

/// Gives each ledger's row, and the IDs in the rows that belong to no ledger.
pub fn sole_rows(sheet: &Sheet, ledgers: &[Ledger]) -> (Vec<Result<Row, NoRow>>, Vec<String>) {
    let (ids, names) = (sheet.column(ID), sheet.column(FULL_NAME));
    let places = find_rows(sheet, ledgers);
    let is_stray = |row: usize| !places.contains(&Some(row));
    let sole_row = |(ledger, place): (&Ledger, &Option<usize>)| {
        let place = place.ok_or(NoRow::Missing)?;
        let is_twin = |row: usize| {
            row != place && ids[row] == ids[place] && (names[row] == names[place] || is_stray(row))
        };
        match (0..ids.len()).any(is_twin) {
            true => Err(NoRow::Several),
            false => ledger.rows.last().cloned().ok_or(NoRow::Missing),
        }
    };
    let strays = (0..ids.len()).filter(|&row| is_stray(row) && !ids[row].is_empty());
    (
        ledgers.iter().zip(&places).map(sole_row).collect(),
        strays.map(|row| ids[row].to_owned()).collect(),
    )
}
