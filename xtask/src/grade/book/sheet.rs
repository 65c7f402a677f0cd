//! The scores file, read as spreadsheets save it. Whatever is not the grader's to change, such as
//! a title, other columns or the order of the rows, is written back as it was.

use crate::grade::report::printable;
use crate::grade::rubric::TESTS;
use crate::harness::files::replace;
use anyhow::{Context, Result, ensure};
use encoding_rs::UTF_8;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use unicode_normalization::UnicodeNormalization;

pub const ID: &str = "name";
pub const SCORE: &str = "score";
pub const OUT_OF: &str = "out of";
pub const PROBLEM: &str = "problem";
pub const FULL_NAME: &str = "full name";
/// Every scores file has these. The other columns are added when they are needed.
const FIRST_COLUMNS: [&str; 4] = [ID, SCORE, OUT_OF, PROBLEM];

/// One row's cells in the grader's columns, by heading.
pub type Cells = BTreeMap<String, String>;

/// The grader's columns, in the order of a new file.
fn our_columns() -> impl Iterator<Item = &'static str> {
    FIRST_COLUMNS.into_iter().chain(TESTS).chain([FULL_NAME])
}

fn is_heading(cell: &str, column: &str) -> bool {
    cell.trim().eq_ignore_ascii_case(column)
}

fn is_blank(cells: &[String]) -> bool {
    cells.iter().all(|cell| cell.trim().is_empty())
}

pub struct Sheet {
    path: PathBuf,
    delimiter: u8,
    is_utf16: bool,
    /// The rows above the headings.
    title: Vec<Vec<String>>,
    headings: Vec<String>,
    /// None is shorter than `headings`.
    rows: Vec<Vec<String>>,
    has_changed: bool,
}

impl Sheet {
    /// Finds a bad path or file before the grading rather than after it.
    pub fn check(path: &Path) -> Result<()> {
        Self::read(path)?;
        let opened = File::options().append(true).create(true).open(path);
        opened.map(drop).with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn read(path: &Path) -> Result<Self> {
        let mut sheet = Self {
            path: path.into(),
            delimiter: b',',
            is_utf16: false,
            title: Vec::new(),
            headings: FIRST_COLUMNS.map(String::from).into(),
            rows: Vec::new(),
            has_changed: false,
        };
        if path.is_file() {
            let left_alone = || format!("cannot use {}, so it is left alone", path.display());
            sheet.parse(&fs::read(path).with_context(left_alone)?).with_context(left_alone)?;
        }
        Ok(sheet)
    }

    fn parse(&mut self, bytes: &[u8]) -> Result<()> {
        // This follows a byte-order mark, which is how UTF-16 is known.
        let (text, encoding, is_malformed) = UTF_8.decode(bytes);
        ensure!(
            !is_malformed && !text.contains('\0'),
            "it is not UTF-8 text. Open it in your spreadsheet, and save it as CSV UTF-8"
        );
        if text.trim().is_empty() {
            return Ok(());
        }
        let has_headings = |row: &Vec<String>| {
            FIRST_COLUMNS.iter().all(|column| row.iter().any(|cell| is_heading(cell, column)))
        };
        let table = b",;\t|".iter().find_map(|&delimiter| {
            let mut reader = csv::ReaderBuilder::new();
            reader.delimiter(delimiter).has_headers(false).flexible(true);
            let rows = reader.from_reader(text.as_bytes()).into_deserialize();
            let rows: Vec<Vec<String>> = rows.collect::<Result<_, _>>().ok()?;
            Some((delimiter, rows.iter().position(has_headings)?, rows))
        });
        let (delimiter, at, mut rows) = table.context(
            "no row has the headings `name`, `score`, `out of` and `problem`. \
             Put them back, or name a new file",
        )?;
        self.rows = rows.split_off(at + 1);
        self.headings = rows.remove(at);
        (self.title, self.delimiter, self.is_utf16) = (rows, delimiter, encoding != UTF_8);

        for column in our_columns() {
            let count = self.positions(column).len();
            ensure!(count < 2, "{count} columns have the heading `{column}`. Rename your own");
        }
        let width = self.headings.len();
        for row in &mut self.rows {
            row.resize(row.len().max(width), String::new());
            ensure!(
                is_blank(&row[width..]),
                "the row that starts with `{}` has more cells than there are headings. \
                 Add a heading, or put quotes around any text that has a `{}` in it",
                printable(&row[0]),
                char::from(delimiter)
            );
        }
        Ok(())
    }

    /// A heading in other letters, such as `Name`, counts only if none is spelled as ours is.
    fn positions(&self, column: &str) -> Vec<usize> {
        let has_exact = self.headings.iter().any(|cell| cell == column);
        let fits = |cell: &str| if has_exact { cell == column } else { is_heading(cell, column) };
        (0..self.headings.len()).filter(|&at| fits(&self.headings[at])).collect()
    }

    fn position(&self, column: &str) -> Option<usize> {
        self.positions(column).pop()
    }

    /// Each row's cell in one column, trimmed. They are blank if there is no such column.
    pub fn column(&self, column: &str) -> Vec<&str> {
        let at = self.position(column);
        self.rows.iter().map(|row| at.map_or("", |at| row[at].trim())).collect()
    }

    pub fn cells(&self, row: usize) -> Cells {
        let cell = |column| Some(self.rows[row][self.position(column)?].clone());
        our_columns().filter_map(|column| Some((column.into(), cell(column)?))).collect()
    }

    /// Gives the new row's index.
    pub fn add_row(&mut self) -> usize {
        self.rows.push(vec![String::new(); self.headings.len()]);
        self.rows.len() - 1
    }

    pub fn set_cells(&mut self, row: usize, cells: &Cells) {
        // A column that is missing goes after the last of those that a new file has before it.
        let mut next = 0;
        for column in our_columns() {
            let text = cells.get(column);
            let at = self.position(column).or_else(|| text.map(|_| self.add_column(next, column)));
            let Some(at) = at else { continue };
            next = next.max(at + 1);
            if let Some(text) = text.filter(|&text| *text != self.rows[row][at]) {
                self.rows[row][at] = text.clone();
                self.has_changed = true;
            }
        }
    }

    fn add_column(&mut self, at: usize, column: &str) -> usize {
        self.headings.insert(at, column.into());
        self.rows.iter_mut().for_each(|row| row.insert(at, String::new()));
        at
    }

    pub fn save(&self) -> Result<()> {
        if !self.has_changed {
            return Ok(());
        }
        let rows = self.title.iter().chain([&self.headings]).chain(&self.rows);
        let text = to_csv(rows, self.delimiter)?;
        match self.is_utf16 {
            true => {
                replace(&self.path, &Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)))
            }
            false => replace(&self.path, text.as_bytes()),
        }
    }
}

/// It opens with a byte-order mark, without which Excel misreads names that are not ASCII.
pub fn to_csv<'a>(rows: impl Iterator<Item = &'a Vec<String>>, delimiter: u8) -> Result<String> {
    let mut writer = csv::WriterBuilder::new();
    let mut writer = writer.delimiter(delimiter).flexible(true).from_writer(Vec::from("\u{feff}"));
    for row in rows {
        writer.write_record(row)?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

/// Puts an apostrophe before a formula. Anything else stays as it is, to match a roster.
pub fn as_text(cell: &str) -> String {
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']);
    // Where the comma is a decimal sign, a semicolon would start a new cell.
    format!("{}{}", if is_formula { "'" } else { "" }, printable(cell).replace(';', ","))
}

/// An ID as a spreadsheet leaves it after taking it for a number.
pub fn as_whole_number(id: &str) -> &str {
    id.trim_end_matches(".0").trim_start_matches('0')
}

/// A score is under 1000, so a comma in one can only be a decimal sign. Digits may be
/// full-width.
pub fn number(cell: &str) -> Option<f64> {
    let cell: String = cell.nfkc().collect();
    cell.trim().replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}
