//! Runs the guide's programs and checks what they print.

mod common;

use common::{Process, example};

#[test]
fn lruqueue3_answers_every_client() {
    assert_eq!(Process::run(&mut example("lruqueue3")), ["Client: OK"; 10]);
}
