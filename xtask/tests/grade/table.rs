//! The scores file as an instructor sees it in a spreadsheet, and Moodle's worksheet.

use crate::support::Desk;

pub const SCORES: &str = "scores.csv";

/// The headings are its first row.
pub struct Table {
    pub rows: Vec<Vec<String>>,
    pub delimiter: u8,
}

impl Table {
    pub fn open(desk: &Desk, name: &str) -> Self {
        let text = desk.read(name);
        let delimiter = if text.lines().next().unwrap().contains(';') { b';' } else { b',' };
        let mut reader = csv::ReaderBuilder::new();
        let reader = reader.delimiter(delimiter).has_headers(false).from_reader(text.as_bytes());
        Self { rows: reader.into_deserialize().map(Result::unwrap).collect(), delimiter }
    }

    pub fn save(&self, desk: &Desk) {
        let mut writer = csv::WriterBuilder::new();
        let mut writer = writer.delimiter(self.delimiter).from_path(desk.path(SCORES)).unwrap();
        self.rows.iter().for_each(|row| writer.write_record(row).unwrap());
    }

    fn place(&self, id: &str, column: &str) -> Option<(usize, usize)> {
        let row = self.rows.iter().position(|row| row[0] == id)?;
        Some((row, self.rows[0].iter().position(|heading| heading == column)?))
    }

    pub fn get(&self, id: &str, column: &str) -> Option<&str> {
        self.place(id, column).map(|(row, column)| &self.rows[row][column][..])
    }

    pub fn set(&mut self, id: &str, column: &str, text: &str) {
        let (row, column) = self.place(id, column).unwrap();
        self.rows[row][column] = text.into();
    }
}

impl Desk {
    /// A cell of the scores file, in the first row with this ID.
    pub fn cell(&self, id: &str, column: &str) -> String {
        Table::open(self, SCORES).get(id, column).unwrap().into()
    }

    pub fn type_in(&self, id: &str, column: &str, text: &str) {
        let mut table = Table::open(self, SCORES);
        table.set(id, column, text);
        table.save(self);
    }

    /// The rows of Moodle's worksheet, without the headings.
    pub fn worksheet(&self) -> Vec<Vec<String>> {
        let name = "results/moodle-grades.csv";
        if !self.path(name).exists() {
            return Vec::new();
        }
        let mut rows = Table::open(self, name).rows;
        assert_eq!(rows.remove(0), ["Identifier", "Full name", "Grade", "Last modified (grade)"]);
        rows
    }

    /// Each participant's number and grade in the worksheet, as in `11 95.45`.
    pub fn grades(&self) -> Vec<String> {
        let grade = |row: &Vec<String>| format!("{} {}", &row[0]["Participant ".len()..], row[2]);
        self.worksheet().iter().map(grade).collect()
    }
}
