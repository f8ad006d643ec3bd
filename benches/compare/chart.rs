//! Draws some rows of the benchmark's table as bars.

use std::fmt::Write;

const ROWS: [&str; 6] = [
    "PUSH/PULL, tcp, 64 B",
    "PUSH/PULL, tcp, 1 KiB",
    "PUSH/PULL, tcp, 1 MiB",
    "PUSH/PULL, inproc, 64 B",
    "PUB to 8 SUBs, tcp, 1 KiB",
    "REQ/REP, tcp, 64 B",
];

/// A name, its column in the table, and its colour.
const SERIES: [(&str, usize, &str); 3] =
    [("zmqkit", 2, "#1f6feb"), ("omq", 3, "#e3953b"), ("libzmq", 5, "#9aa4af")];

const WIDTH: usize = 620;
const LEFT: usize = 190;
const TOP: usize = 38;
const LONGEST_BAR: f64 = 360.0;
const BAR_PITCH: usize = 13;
const ROW_PITCH: usize = 48;

/// The rate in a cell such as `libzmq 1.25 M`, as text and as a number.
fn rate(cell: &str) -> (String, f64) {
    let [.., number, unit] = cell.split_whitespace().collect::<Vec<_>>()[..] else {
        panic!("`{cell}` is not a rate")
    };
    let scale = if unit == "M" { 1e6 } else { 1e3 };
    (format!("{number} {unit}"), number.parse::<f64>().unwrap() * scale)
}

fn bar(svg: &mut String, [x, y]: [usize; 2], length: f64, colour: &str, label: &str) {
    let (label_x, label_y) = (x as f64 + length + 5.0, y + 10);
    writeln!(svg, r#"<rect x="{x}" y="{y}" width="{length:.0}" height="11" fill="{colour}"/>"#)
        .unwrap();
    writeln!(svg, r#"<text x="{label_x:.0}" y="{label_y}" font-size="11">{label}</text>"#).unwrap();
}

/// Each row has its own scale, on which its fastest program fills the width.
pub(crate) fn draw(table: &str) -> String {
    let height = TOP + ROWS.len() * ROW_PITCH;
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" font-family="sans-serif" font-size="12" fill="#24292f">
<title>Messages a second: zmqkit, omq and libzmq</title>
<rect width="100%" height="100%" rx="6" fill="#fff"/>
<text x="12" y="22" font-weight="bold">Messages a second</text>
"##
    );
    for (index, (name, _, colour)) in SERIES.iter().enumerate() {
        bar(&mut svg, [LEFT + 80 * index, 12], 11.0, colour, name);
    }
    for (row, name) in ROWS.iter().enumerate() {
        let line = table.lines().find(|line| line.starts_with(&format!("| {name} |")));
        let cells: Vec<_> = line.unwrap_or_else(|| panic!("no row `{name}`")).split('|').collect();
        let rates = SERIES.map(|(_, column, _)| rate(cells[column]));
        let fastest = rates.iter().map(|rate| rate.1).fold(0.0, f64::max);
        let top = TOP + row * ROW_PITCH;
        writeln!(svg, r#"<text x="12" y="{}">{name}</text>"#, top + 23).unwrap();
        for (index, (label, rate)) in rates.iter().enumerate() {
            let corner = [LEFT, top + index * BAR_PITCH];
            bar(&mut svg, corner, LONGEST_BAR * rate / fastest, SERIES[index].2, label);
        }
    }
    svg + "</svg>\n"
}
