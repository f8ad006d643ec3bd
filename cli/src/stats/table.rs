//! Figures laid out for a terminal, or for a log.

use std::fmt::Write;

pub(super) enum Cell {
    Count(u64),
    /// Each second.
    Rate(f64),
    /// The system's libzmq cannot tell.
    Unknown,
    Blank,
}

impl From<Option<u64>> for Cell {
    fn from(count: Option<u64>) -> Self {
        count.map_or(Self::Unknown, Self::Count)
    }
}

impl Cell {
    fn text(&self) -> String {
        match *self {
            Self::Count(count) => count.to_string(),
            Self::Rate(rate @ 1e9..) => format!("{:.1}G", rate / 1e9),
            Self::Rate(rate @ 1e6..) => format!("{:.1}M", rate / 1e6),
            Self::Rate(rate @ 1e3..) => format!("{:.1}k", rate / 1e3),
            Self::Rate(rate @ 0.05..0.95) => format!("{rate:.1}"),
            Self::Rate(rate) => format!("{rate:.0}"),
            Self::Unknown => "?".into(),
            Self::Blank => String::new(),
        }
    }
}

/// Room for a rate, so that the columns stay where they are.
const NARROWEST: usize = 5;

/// Room for a port.
const SHORTEST_NAME: usize = 7;

/// The end of an address tells peers apart.
fn ending(name: &str, room: usize) -> String {
    match name.chars().count().saturating_sub(room) {
        0 => name.into(),
        excess => "~".chars().chain(name.chars().skip(excess + 1)).collect(),
    }
}

pub(super) struct Table {
    columns: Vec<&'static str>,
    rows: Vec<(String, Vec<String>)>,
}

impl Table {
    pub(super) fn new(columns: impl IntoIterator<Item = &'static str>) -> Self {
        Self { columns: Vec::from_iter(columns), rows: Vec::new() }
    }

    pub(super) fn add(&mut self, name: &str, cells: impl IntoIterator<Item = Cell>) {
        self.rows.push((name.into(), cells.into_iter().map(|cell| cell.text()).collect()));
    }

    /// Long names give way, so that no figure is cut off on a line of `room` characters.
    pub(super) fn aligned(&self, room: usize) -> Vec<String> {
        let Some(names) = self.rows.iter().map(|(name, _)| name.chars().count()).max() else {
            return Vec::new();
        };
        let heading = (String::new(), self.columns.iter().map(|&title| title.into()).collect());
        let rows = || [&heading].into_iter().chain(&self.rows);
        let width =
            |column: usize| rows().map(|row| row.1[column].len()).fold(NARROWEST, usize::max);
        let figures: usize = (0..self.columns.len()).map(|column| 2 + width(column)).sum();
        let names = names.min(room.saturating_sub(figures).max(SHORTEST_NAME));
        let line = |(name, cells): &(String, Vec<String>)| {
            let name = format!("{:names$}", ending(name, names));
            cells.iter().enumerate().fold(name, |mut line, (column, cell)| {
                let _ = write!(line, "  {cell:>0$}", width(column));
                line
            })
        };
        rows().map(line).collect()
    }

    /// Each line stands alone, for `grep`.
    pub(super) fn for_a_log(&self) -> Vec<String> {
        let line = |(name, cells): &(String, Vec<String>)| {
            let pairs =
                self.columns.iter().zip(cells).map(|(title, cell)| format!("{title} {cell}"));
            format!("{name}: {}", pairs.collect::<Vec<_>>().join(", "))
        };
        self.rows.iter().map(line).collect()
    }
}
