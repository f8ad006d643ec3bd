//! Help, and command lines that are wrong.

use crate::support::{FAILED, USAGE, bound, run};

const COMMANDS: [&str; 9] =
    ["send", "recv", "request", "reply", "probe", "proxy", "balancer", "majordomo", "keygen"];

#[test]
fn every_help_has_examples() {
    assert!(run("--help").ok().contains("Exit status:"));
    for name in COMMANDS {
        let help = run(&format!("{name} --help"));
        let (_, examples) = help.ok().split_once("Examples:").unwrap();
        assert!(examples.contains(&format!("  zmqkit {name} ")), "{examples}");
    }
}

/// `--help` at the end stops each before it touches a socket, and after its options are read.
#[test]
fn the_examples_in_the_help_have_only_options_that_exist() {
    for name in COMMANDS.into_iter().chain([""]) {
        let help = run(&format!("{name} --help")).ok().replace("\\\n", "").replace('\'', "");
        let examples = help.lines().filter(|line| line.starts_with("  "));
        for (_, example) in examples.filter_map(|line| line.split_once(" zmqkit ")) {
            let arguments = example.split(['<', '>']).next().unwrap();
            assert!(run(&format!("{arguments} --help")).ok().contains("Usage:"));
        }
    }
}

#[test]
fn a_wrong_command_line_is_told_how_to_mend_it() {
    for (line, advice) in [
        ("", "Examples:"),
        ("recv sub", "--connect <ENDPOINT>|--bind <ENDPOINT>"),
        ("sub -b tcp://127.0.0.1:*", "use 'zmqkit recv sub'"),
        ("recv sub tcp://127.0.0.1:*", "put '--connect' or '--bind' before"),
        ("recv pub -b tcp://127.0.0.1:*", "use `recv sub`"),
        ("send pull -b tcp://127.0.0.1:* x", "use `send push`"),
        ("send req -b tcp://127.0.0.1:* x", "`zmqkit request`"),
        ("send hello -b tcp://127.0.0.1:*", "the kind comes first"),
        ("recv sub -b 127.0.0.1:0", "write tcp://127.0.0.1:0"),
        ("recv sub -b inproc://x", "use tcp:// or ipc://"),
        ("recv sub -c tcp://127.0.0.1", "the port is missing"),
        ("recv sub -c tcp://*:1", "wildcards are for bind"),
        ("recv sub -b tcp://127.0.0.1:* --timeout 5", "5s or 5ms"),
        ("recv sub -b tcp://127.0.0.1:* --timeout 9000days", "24 days at most"),
        ("recv sub -b tcp://127.0.0.1:* --count 0", "1 or more"),
        ("recv pull -b tcp://127.0.0.1:* --topic x", "leave out --topic"),
        ("recv pull -b tcp://127.0.0.1:* --identity x", "only for"),
        ("send push -b tcp://127.0.0.1:* --lossy x", "leave out --lossy"),
        ("send router -b tcp://127.0.0.1:* x", "--topic adds one"),
        ("request -b tcp://127.0.0.1:* --format hex hello", "--input text"),
        ("request -b tcp://127.0.0.1:* --password x", "--password-file"),
        ("proxy pull pull --frontend ipc://a --backend ipc://b", "`pull push`"),
        ("probe tcp://127.0.0.1", "needs a host and a port"),
        ("keygen folder/", "name the certificate"),
    ] {
        assert_eq!(run(line).with(USAGE, advice).out, b"", "{line}");
    }
}

#[test]
fn a_port_that_is_taken_is_a_failure() {
    let (_holder, endpoint) = bound("pull");
    run(&format!("recv pull --bind {endpoint}")).with(FAILED, "Connect to it, or choose another");
}
