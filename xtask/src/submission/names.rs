//! What file names say: their text, whatever system wrote them, and whose work they hold.

use crate::pattern::Pattern;
use encoding_rs::{EUC_KR, WINDOWS_1252};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use unicode_normalization::UnicodeNormalization;

/// A name in UTF-8, or else CP949, or else Latin-1. Hangul that macOS took apart is put together.
pub fn decode(name: &[u8]) -> String {
    let text = str::from_utf8(name).ok().map(Into::into);
    text.or_else(|| EUC_KR.decode_without_bom_handling_and_without_replacement(name))
        .unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(name).0)
        .nfc()
        .collect()
}

pub fn file_name(path: &Path) -> String {
    decode(path.file_name().unwrap_or_default().as_bytes())
}

pub fn is_hidden(path: &Path) -> bool {
    let name = file_name(path);
    name.starts_with('.') || matches!(&name[..], "__MACOSX" | "Thumbs.db" | "desktop.ini")
}

/// The name without an archive's ending, which a browser may have numbered: `a.tar (1).gz`.
pub fn stem(name: &str) -> &str {
    static ENDING: Pattern =
        Pattern::new(r"(?i)(\.tar[-_ ()0-9]*)?\.(tar|t?gz|t?xz|t?bz2|zst|zip|7z|rar)$");
    ENDING.find(name).filter(|ending| ending.start() > 0).map_or(name, |end| &name[..end.start()])
}

/// An entry of Moodle's "Download all submissions": `NAME_5176644_assignsubmission_file_REST`.
pub struct Moodle {
    pub full_name: String,
    /// Moodle's own number for the student in this assignment. It is on no roster. In a download
    /// of groups it is the group's number, and empty for those who are in no group.
    pub participant: String,
    /// The student's name for the file, in a download without folders.
    pub rest: String,
}

impl Moodle {
    pub fn parse(name: &str) -> Option<Self> {
        static ENTRY: Pattern =
            Pattern::new(r"(?s)^(.*?)(_[0-9]+|)_assignsubmission_[a-z]+_?(.*)$");
        let (_, [full_name, participant, rest]) = ENTRY.captures(name)?.extract();
        Some(Self {
            full_name: full_name.into(),
            participant: participant.trim_start_matches('_').into(),
            rest: rest.into(),
        })
    }
}

/// The ID in `ID_proj3…`, in ASCII if it was typed in full-width characters. Another spelling, such
/// as `-project3`, counts only after a number.
pub fn student_id(name: &str) -> Option<String> {
    static NAMED: Pattern = Pattern::new(r"(?i)^(.+?)(?:(_proj3)|[-_ ]*proj(?:ect)?[-_ ]?3)");
    let name = Moodle::parse(name).map_or(name.to_owned(), |moodle| moodle.rest);
    let name: String = name.nfkc().collect();
    let found = NAMED.captures(&name)?;
    let before = found[1].trim_matches(is_separator);
    // A student or a download site may have put more words in front, or a name behind.
    let mut words = before.split(|c: char| is_separator(c) || !c.is_ascii());
    if let Some(word) = words.rfind(|word| word.matches(|c: char| c.is_ascii_digit()).count() >= 5)
    {
        return long_number(word).filter(|_| word.contains('-')).or(Some(word.to_owned()));
    }
    let placeholders = ["", "xv6", "id", "studentid", "student id", "student_id"];
    let is_id = found.get(2).is_some() && !placeholders.contains(&&before.to_lowercase()[..]);
    is_id.then(|| before.to_owned())
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || "_()<>[]".contains(c)
}

/// The one number in `text` that is long enough to be an ID.
pub fn long_number(text: &str) -> Option<String> {
    let text: String = text.nfkc().collect();
    let mut numbers = text.split(|c: char| !c.is_ascii_digit()).filter(|digits| digits.len() >= 7);
    numbers.next().filter(|_| numbers.next().is_none()).map(String::from)
}
