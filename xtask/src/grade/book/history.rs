//! Which of a student's submissions counts. An older one never replaces a newer one, and where
//! their order is unknown the instructor is asked.

use super::full_path;
use crate::submission::{Submission, digest, time_saved};
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::time::SystemTime;

/// How the submissions of one run were given to the grader.
pub struct Delivery<'a> {
    /// What `XV6=` names.
    pub path: &'a Path,
    /// Whether that is one submission, and not a class.
    pub is_alone: bool,
    /// Whether the instructor says that these files are the newest.
    pub is_newest: bool,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Source {
    /// Any of Moodle's downloads, each of which holds what Moodle had at the time.
    Moodle,
    /// Another folder or archive of submissions, by its path.
    Class(String),
    /// One submission, by its path.
    Alone(String),
    /// An earlier release graded it, and kept no record.
    Unrecorded,
}

/// One set of files that a student handed in.
#[derive(Clone, Serialize, Deserialize)]
pub struct Version {
    pub digest: String,
    /// What to call it in a message.
    pub label: String,
    pub source: Source,
    /// When it was saved on the instructor's disk.
    pub saved: SystemTime,
}

impl Version {
    pub fn of(student: &Submission, delivery: &Delivery) -> Self {
        let source = match student.participant {
            Some(_) => Source::Moodle,
            None if delivery.is_alone => Source::Alone(full_path(delivery.path)),
            None => Source::Class(full_path(delivery.path)),
        };
        // Files that we unpacked from a download are as old as the download.
        let saved = match student.paths[0].starts_with(delivery.path) {
            true => time_saved(&student.paths),
            false => time_saved(&[delivery.path.into()]),
        };
        let label = delivery.path.to_string_lossy().into_owned();
        Self { digest: digest(&student.paths), label, source, saved }
    }

    /// Whether it took the other's place, where the other had been.
    fn supersedes(&self, other: &Self) -> bool {
        self.saved > other.saved && self.source == other.source
    }

    /// Whether it was handed in apart from the class, after the other came with the class. The
    /// reverse shows nothing: a download made today may hold what was uploaded last week.
    fn is_late_after(&self, other: &Self) -> bool {
        use Source::{Alone, Class, Moodle, Unrecorded};
        let routes = (&other.source, &self.source);
        self.saved > other.saved
            && matches!(routes, (Moodle | Class(_) | Unrecorded, Alone(_)) | (Moodle, Class(_)))
    }
}

/// How the files in hand stand to those that counted until now.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Same,
    Newer,
    Older,
    Unknown,
}

impl Order {
    pub fn counts(self) -> bool {
        matches!(self, Self::Same | Self::Newer)
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct History {
    /// The version that the marks are to be for.
    pub counted: Option<Version>,
    /// Those that are known to be older. The last is the one that `counted` replaced.
    older: Vec<Version>,
    /// Those that may be newer. Each is a check for the instructor.
    pub rivals: Vec<Version>,
    /// The latest date inside the archive that was last graded, in seconds since 1970.
    last_edit: Option<u64>,
    /// Whether `counted` replaced another version on the evidence of `saved` alone, and has not
    /// been graded since.
    is_presumed: bool,
}

impl History {
    pub fn receive(&mut self, new: Version, is_newest: bool) -> Order {
        let is_new = |other: &Version| other.digest == new.digest;
        let is_alone = matches!(new.source, Source::Alone(_));
        let was_replaced = self.older.iter().any(is_new);
        let order = match &self.counted {
            None => Order::Newer,
            Some(counted) if is_new(counted) => Order::Same,
            // What is said of a whole class does not undo one student's late archive.
            _ if is_newest && (is_alone || !was_replaced) => Order::Newer,
            _ if self.rivals.iter().any(is_new) => Order::Unknown,
            // The student may have gone back to these files, or an old download was copied.
            Some(counted) if was_replaced && new.supersedes(counted) => Order::Unknown,
            _ if was_replaced => Order::Older,
            Some(counted) if new.supersedes(counted) || new.is_late_after(counted) => Order::Newer,
            _ => Order::Unknown,
        };
        if is_newest && order.counts() {
            self.older.append(&mut self.rivals);
        }
        if order != Order::Older {
            self.older.retain(|other| !is_new(other));
        }
        match order {
            Order::Newer => {
                self.is_presumed = !is_newest && self.counted.is_some();
                self.older.extend(self.counted.replace(new));
            }
            Order::Unknown if !self.rivals.iter().any(is_new) => self.rivals.push(new),
            // Once Moodle is seen to hold these files, later downloads can be set against them.
            Order::Same if new.source == Source::Moodle => {
                self.counted.take_if(|counted| counted.source != Source::Moodle);
                self.counted.get_or_insert(new);
            }
            _ => {}
        }
        order
    }

    /// Notes the latest date inside the archive that counts. If the archive that it replaced has
    /// a later one, the two kinds of evidence disagree, and the order is unknown after all.
    pub fn note_last_edit(&mut self, last_edit: Option<u64>) {
        if self.is_presumed && last_edit.is_some() && last_edit < self.last_edit {
            self.rivals.extend(self.older.pop());
        }
        (self.last_edit, self.is_presumed) = (last_edit, false);
    }

    pub fn digest(&self) -> &str {
        self.counted.as_ref().map_or("", |counted| &counted.digest)
    }

    pub fn label(&self) -> &str {
        self.counted.as_ref().map_or("", |counted| &counted.label)
    }

    pub fn doubts(&self) -> impl Iterator<Item = String> {
        self.rivals.iter().map(|rival| {
            format!(
                "the marks are for files from {}, but other files, from {}, may be newer. \
                 Grade the newer ones with NEWEST=1",
                self.label(),
                rival.label
            )
        })
    }
}
