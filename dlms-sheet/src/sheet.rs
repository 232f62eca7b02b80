//! From text to a header and rows.

use std::fmt;

use crate::encoding::{decode, windows_1252};

const SEPARATORS: [u8; 4] = *b",;\t|";

/// Why a file is not a table. No message quotes a row, which might hold a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It is binary, as a workbook is.
    #[error("the file is not text; save a workbook as CSV")]
    Binary,
    /// No line names the column that marks the header.
    #[error("the file has no header: no line has a column named \"{name}\"")]
    #[non_exhaustive]
    NoHeader {
        /// That column's first name.
        name: String,
    },
    /// Two columns have the same meaning.
    #[error("line {line}: the header has the column \"{name}\" twice")]
    #[non_exhaustive]
    DuplicateColumn {
        /// The header's line.
        line: usize,
        /// The column's first name.
        name: String,
    },
    /// A row has a cell to the right of the last column.
    #[error(
        "line {line}: the row has {cells} cells for {columns} columns; put a cell that holds \
         {separator:?} in double quotes"
    )]
    #[non_exhaustive]
    TooWide {
        /// The row's line.
        line: usize,
        /// Its cells.
        cells: usize,
        /// The header's cells.
        columns: usize,
        /// What separates them.
        separator: char,
    },
    /// A quote is never closed, and would swallow the rows after it.
    #[error("line {line}: a double quote opens a cell and none closes it")]
    #[non_exhaustive]
    OpenQuote {
        /// The row's line.
        line: usize,
    },
}

/// A CSV file. Cells stay text, so leading zeros are kept.
///
/// It may be in any encoding that [`text`](crate::text) reads, or in Windows-1252. Commas,
/// semicolons, tabs or bars separate its cells. Lines above the header, empty rows, repeated
/// headers and comments (`# ...`) are skipped, and cells are trimmed.
#[derive(Clone, Debug)]
pub struct Sheet {
    header: Row,
    rows: Vec<Row>,
    separator: u8,
    is_guessed: bool,
}

/// A row of a [`Sheet`]. `Debug` shows no cell.
#[derive(Clone)]
pub struct Row {
    line: usize,
    cells: csv::StringRecord,
}

impl Sheet {
    /// Reads a file whose header is the first line with a column of one of these `names`. Where
    /// that line has only the one cell and a wider such line follows, it is a title.
    ///
    /// # Errors
    ///
    /// If the file is binary or has no header, or a row is wider than the header or lacks a quote.
    pub fn parse(bytes: &[u8], names: &[&str]) -> Result<Self, Error> {
        let mut is_guessed = false;
        let text = decode(bytes, |bytes| {
            is_guessed = true;
            windows_1252(bytes)
        });
        let text = text.ok_or(Error::Binary)?;
        let missing =
            || Error::NoHeader { name: names.first().copied().unwrap_or_default().into() };
        let (start, separator) = find_header(&text, names).ok_or_else(missing)?;
        let above = text[..start].matches('\n').count();
        let mut rows = split(&text[start..], separator, above)?.into_iter();
        let header = rows.next().ok_or_else(missing)?;
        let rows: Vec<_> = rows.filter(|row| row.cells != header.cells).collect();
        let columns = header.cells.len();
        if let Some(row) = rows.iter().find(|row| row.cells().skip(columns).any(|c| !c.is_empty()))
        {
            let (line, cells, separator) = (row.line, row.cells.len(), separator.into());
            return Err(Error::TooWide { line, cells, columns, separator });
        }
        Ok(Self { header, rows, separator, is_guessed })
    }

    /// The column with one of these names, if any. Only letters and digits count, in either case,
    /// so `auth_key` finds `Auth Key`.
    ///
    /// # Errors
    ///
    /// If there are two.
    pub fn column(&self, names: &[&str]) -> Result<Option<usize>, Error> {
        let mut found = self.header.cells().enumerate().filter(|(_, cell)| is_named(cell, names));
        match (found.next(), found.next(), names) {
            (_, Some(_), &[name, ..]) => {
                Err(Error::DuplicateColumn { line: self.header.line, name: name.into() })
            }
            (first, ..) => Ok(first.map(|(column, _)| column)),
        }
    }

    /// The header.
    pub const fn header(&self) -> &Row {
        &self.header
    }

    /// The rows below the header.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// What separates the cells. Unless it is a comma, numbers may have a decimal comma.
    pub const fn separator(&self) -> char {
        self.separator as char
    }

    /// Whether the file is not Unicode, so that its letters beyond ASCII were read as Windows-1252
    /// and may be others. A caller who uses such a cell warns, or refuses it.
    pub const fn is_encoding_guessed(&self) -> bool {
        self.is_guessed
    }
}

impl Row {
    /// The line of the file on which it starts, from 1.
    pub const fn line(&self) -> usize {
        self.line
    }

    /// The cell in a column. It is empty if there is no such column, or the row ends before it.
    pub fn cell(&self, column: impl Into<Option<usize>>) -> &str {
        column.into().and_then(|column| self.cells.get(column)).map_or("", trim)
    }

    /// Its cells, from the left.
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(trim)
    }
}

impl fmt::Debug for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Row").field("line", &self.line).finish_non_exhaustive()
    }
}

/// Also takes off `="..."`, with which people make a spreadsheet keep leading zeros.
fn trim(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || "\u{FEFF}\u{200B}".contains(c));
    // A quote that follows a space is still there.
    let quoted = cell.strip_prefix("=\"").or(cell.strip_prefix('"'));
    quoted.and_then(|it| it.strip_suffix('"')).filter(|it| !it.contains('"')).unwrap_or(cell)
}

fn is_named(cell: &str, names: &[&str]) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
    }
    names.iter().any(|name| letters(name).eq(letters(cell)))
}

/// Where the header starts, and its separator.
fn find_header(text: &str, names: &[&str]) -> Option<(usize, u8)> {
    let (mut start, mut alone) = (0, None);
    for line in text.split_inclusive('\n') {
        let width = |separator: u8| {
            let cells = line.split(char::from(separator));
            let filled = cells.clone().filter(|cell| !trim(cell).is_empty()).count();
            cells.clone().any(|cell| is_named(cell, names)).then_some((filled, separator))
        };
        match SEPARATORS.into_iter().rev().filter_map(width).max_by_key(|&(filled, _)| filled) {
            Some((2.., separator)) => return Some((start, separator)),
            Some((_, separator)) => alone = alone.or(Some((start, separator))),
            None => {}
        }
        start += line.len();
    }
    alone
}

/// The rows of `text`, which starts with the header and has `above` lines before it.
fn split(text: &str, separator: u8, above: usize) -> Result<Vec<Row>, Error> {
    let mut builder = csv::ReaderBuilder::new();
    // The reader ends a quoted cell at the end of its input without a word. If this last line does
    // not come as a row, that has happened.
    let text = format!("{text}\n.");
    let reader = builder.has_headers(false).flexible(true).delimiter(separator);
    let (mut rows, mut seen, mut line) = (Vec::new(), 0, above + 1);
    for cells in reader.from_reader(text.as_bytes()).into_records() {
        let cells = cells.map_err(|_| Error::Binary)?;
        let start = cells.position().map_or(seen, |position| position.byte() as usize);
        let start = text.len() - text[start..].trim_start_matches('\n').len();
        line += text[seen..start].matches('\n').count();
        seen = start;
        rows.push(Row { line, cells });
    }
    rows.pop().filter(|_| &text[seen..] == ".").ok_or(Error::OpenQuote { line })?;
    // An identifier may start with a hash, but then no space follows and other cells do.
    let is_comment = |row: &Row| {
        row.cell(0)
            .strip_prefix('#')
            .is_some_and(|rest| rest.starts_with(' ') || row.cells().skip(1).all(str::is_empty))
    };
    let is_skipped = |row: &Row| row.cells().all(str::is_empty) || is_comment(row);
    rows.retain(|row| row.line == above + 1 || !is_skipped(row));
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<Vec<(usize, String)>, Error> {
        let sheet = Sheet::parse(bytes, &["id"])?;
        let (id, name) = (sheet.column(&["id"])?, sheet.column(&["site_name"])?);
        let cells = |row: &Row| (row.line(), format!("{}/{}", row.cell(id), row.cell(name)));
        Ok(sheet.rows().iter().map(cells).collect())
    }

    #[test]
    fn each_way_of_saving_gives_the_same_row() {
        let utf16 = "\u{FEFF}id\tsite_name\r\n007\tPraça €\r\n".encode_utf16();
        let utf16: Vec<u8> = utf16.flat_map(u16::to_le_bytes).collect();
        for (file, line) in [
            ("id,site_name\n007,Praça €".as_bytes(), 2),
            ("sep=;\rSite Name;ID;;\r Praça € ;=\"007\";;\r;;;\r".as_bytes(), 3),
            ("Meters, \"all\nID\n\n\"Id\",\"SITE-NAME\"\n\n\n007, \"Praça €\"\n".as_bytes(), 7),
            ("id|site_name\n# none yet\nid|site_name\n007|Praça €\n".as_bytes(), 4),
            (b"id;site_name\r\n007;Pra\xE7a \x80\r\n", 2),
            (&utf16, 2),
        ] {
            assert_eq!(read(file), Ok(vec![(line, "007/Praça €".into())]));
        }
    }

    #[test]
    fn lines_are_counted_through_a_cell_of_several() {
        let rows = read(b"id,site_name\n1,\"a\nb\"\n\n#2\n#3,c").unwrap();
        assert_eq!(rows, [(2, "1/a\nb".into()), (6, "#3/c".into())]);
    }

    #[test]
    fn only_a_code_page_is_a_guess() {
        assert!(Sheet::parse(b"id\n\xE7", &["id"]).unwrap().is_encoding_guessed());
        assert!(!Sheet::parse("id\nç".as_bytes(), &["id"]).unwrap().is_encoding_guessed());
    }

    #[test]
    fn what_is_no_table_is_named() {
        assert_eq!(read(b"PK\x03\x04\x14\0\0\0"), Err(Error::Binary));
        assert_eq!(read(b""), Err(Error::NoHeader { name: "id".into() }));
        assert_eq!(read(b"id,ID\n"), Err(Error::DuplicateColumn { line: 1, name: "id".into() }));
        assert_eq!(read(b"id,site_name\n\n1,\"a\n2,b\n"), Err(Error::OpenQuote { line: 3 }));
        let wide = Error::TooWide { line: 2, cells: 3, columns: 2, separator: ',' };
        assert_eq!(read(b"id,site_name\n1,a,b\n"), Err(wide));
    }
}
