//! Writes a series as mails that both `git am` and `patch -p1` take, and its cover letter.

use super::text::draft::{Change, Files, bytes};
use base64::prelude::{BASE64_STANDARD, Engine};
use similar::{Algorithm, TextDiff};
use std::collections::BTreeMap;

/// It has a folder to itself, since `git am OUT/*` stops at a mail that holds no diff.
pub const COVER_LETTER: &str = "cover/00-cover-letter.txt";
const BYTES_PER_BASE64_LINE: usize = 57;
const PLAIN_TEXT: &str = "Content-Type: text/plain; charset=UTF-8";
/// The most signs that a line of a diffstat has.
const BAR_WIDTH: usize = 30;

pub struct Patch {
    /// The name of its file, without `.patch`.
    pub name: String,
    /// What stands before its subject in a list, as in `07/16`.
    pub label: String,
    /// A subject line, a blank line and a body.
    pub message: String,
    pub changes: Vec<Change>,
}

impl Patch {
    pub fn subject(&self) -> &str {
        self.message.lines().next().unwrap_or_default()
    }
}

/// The mails by their file names. `letter` is the message that the cover letter starts with.
pub fn series(letter: &str, patches: &[Patch]) -> Files {
    let place = |number: usize| format!("{number:02}/{:02}", patches.len());
    let (mut files, mut contents) = (Files::new(), String::new());
    let mut total = BTreeMap::new();
    for (number, patch @ Patch { name, message, changes, .. }) in (1..).zip(patches) {
        let diffs: String = changes.iter().map(diff).collect();
        let rest = format!("---\n{}\n{diffs}", diffstat(changes));
        files.push((format!("{name}.patch"), Some(mail(&place(number), message, &rest))));
        contents += &format!("  {}  {}\n", place(number), patch.subject());
        for change in changes {
            total.entry(&change.path).or_insert_with(|| change.clone()).after =
                change.after.clone();
        }
    }
    let total = Vec::from_iter(total.into_values().filter(|it| it.before != it.after));
    let rest = format!("\n{contents}\n{}", diffstat(&total));
    files.push((COVER_LETTER.into(), Some(mail(&place(0), letter, &rest))));
    files
}

fn mail(place: &str, message: &str, rest: &str) -> Vec<u8> {
    let (subject, body) = message.split_once("\n\n").unwrap_or((message, ""));
    let head = format!(
        "From {:040} Mon Sep 17 00:00:00 2001\nFrom: rustvm <series@rustvm.invalid>\n\
         Subject: [PATCH {place}] {subject}\nMIME-Version: 1.0\n",
        0
    );
    let body = format!("{body}{rest}");
    if !body.contains('\r') {
        return bytes(&format!("{head}{PLAIN_TEXT}\nContent-Transfer-Encoding: 8bit\n\n{body}"));
    }

    // `git am` strips carriage returns unless they are encoded, and `patch` decodes nothing. So
    // the body comes twice: plain where git skips it, and then encoded, which patch skips.
    let line = |chunk| BASE64_STANDARD.encode(chunk) + "\n";
    let encoded: String = bytes(&body).chunks(BYTES_PER_BASE64_LINE).map(line).collect();
    bytes(&format!(
        "{head}Content-Type: multipart/mixed; boundary=\"=same-again=\"\n\n{body}\n\
         The same again, encoded so that git am keeps its carriage returns:\n\n\
         --=same-again=\n{PLAIN_TEXT}\nContent-Transfer-Encoding: base64\n\n{encoded}\n\
         --=same-again=--\n"
    ))
}

fn diff(change @ Change { path, before, after }: &Change) -> String {
    let head = match (before, after) {
        (None, _) => format!("new file mode 100644\n--- /dev/null\n+++ b/{path}\n"),
        (_, None) => format!("deleted file mode 100644\n--- a/{path}\n+++ /dev/null\n"),
        _ => format!("--- a/{path}\n+++ b/{path}\n"),
    };
    format!("diff --git a/{path} b/{path}\n{head}{}", hunks_of(change))
}

fn hunks_of(Change { before, after, .. }: &Change) -> String {
    hunks(before.as_deref().unwrap_or_default(), after.as_deref().unwrap_or_default())
}

/// A unified diff without its file names.
pub fn hunks(old: &str, new: &str) -> String {
    // The crate's own splitter and printer would also end a line at a lone carriage return.
    let [old, new] = [old, new].map(|text| Vec::from_iter(text.split_inclusive('\n')));
    let changes = TextDiff::configure().algorithm(Algorithm::Patience).diff_slices(&old, &new);
    let mut text = String::new();
    for hunk in changes.unified_diff().iter_hunks() {
        text += &format!("{}\n", hunk.header());
        for (mark, line) in hunk.iter_changes().map(|it| (it.tag(), it.value())) {
            let end = if line.ends_with('\n') { "" } else { "\n\\ No newline at end of file\n" };
            text += &format!("{mark}{line}{end}");
        }
    }
    text
}

/// How many lines each file gains and loses, laid out as git does it.
fn diffstat(changes: &[Change]) -> String {
    let count = |change: &Change| {
        let hunks = hunks_of(change);
        ['+', '-'].map(|sign| hunks.lines().filter(|line| line.starts_with(sign)).count())
    };
    let rows = Vec::from_iter(changes.iter().map(|change| (&change.path, count(change))));
    let width = rows.iter().map(|(path, _)| path.len()).max().unwrap_or(0);
    let most = rows.iter().map(|(_, [more, fewer])| more + fewer).fold(BAR_WIDTH, usize::max);
    let bar = |sign: &str, lines: usize| sign.repeat((lines * BAR_WIDTH).div_ceil(most));

    let (mut text, mut added, mut removed) = (String::new(), 0, 0);
    for &(path, [more, fewer]) in &rows {
        let signs = bar("+", more) + &bar("-", fewer);
        text += &format!(" {path:width$} | {:4} {signs}\n", more + fewer);
        (added, removed) = (added + more, removed + fewer);
    }
    let counts = [
        (rows.len(), "file", " changed"),
        (added, "insertion", "(+)"),
        (removed, "deletion", "(-)"),
    ];
    let phrase =
        |(count, noun, end)| format!("{count} {noun}{}{end}", if count == 1 { "" } else { "s" });
    let phrases = Vec::from_iter(counts.into_iter().filter(|it| it.0 > 0).map(phrase));
    format!("{text} {}\n", phrases.join(", "))
}
