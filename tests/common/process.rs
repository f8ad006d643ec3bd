//! Child processes: examples, peers, and tests that run apart.

use std::env;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;

use super::PATIENCE;

/// One of `examples/`. `cargo test` builds them, but `cargo test --test NAME` does not.
pub fn example(name: &str) -> Command {
    let path = env::current_exe().unwrap().ancestors().nth(2).unwrap().join("examples").join(name);
    let path = path.with_extension(env::consts::EXE_EXTENSION);
    assert!(path.exists(), "{} is missing: run `cargo build --examples`", path.display());
    program(&path)
}

/// A program that was built with the tests, run by `$ZMQKIT_TEST_RUNNER` if it needs an emulator.
pub fn program(path: &Path) -> Command {
    let Some(runner) = env::var_os("ZMQKIT_TEST_RUNNER") else { return Command::new(path) };
    let mut command = Command::new(runner);
    command.arg(path);
    command
}

/// One of the scripts in `tests/peers/`, run by `$PYTHON` or else `python3`.
pub fn python(script: &str) -> Command {
    let mut command = Command::new(env::var_os("PYTHON").unwrap_or("python3".into()));
    command.arg("-uB").arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/peers").join(script));
    command
}

/// A child whose standard output and error are read as lines. It is killed when dropped.
pub struct Process {
    child: Child,
    lines: Receiver<String>,
    seen: Vec<String>,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let (output, writer) = os_pipe::pipe().unwrap();
        command.stdin(Stdio::piped()).stdout(writer.try_clone().unwrap()).stderr(writer);
        let child =
            command.spawn().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        // The command holds our copies of the pipe, which would keep it from ever ending.
        command.stdout(Stdio::null()).stderr(Stdio::null());
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || {
            let mut lines = BufReader::new(output).split(b'\n').map_while(Result::ok);
            lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into_owned()))
        });
        Self { child, lines, seen: Vec::new() }
    }

    /// Runs the command to a successful end, and returns its lines.
    pub fn run(command: &mut Command) -> Vec<String> {
        Self::spawn(command).succeed()
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Waits for the next line that contains `marker`, and returns what follows it, trimmed.
    pub fn await_line(&mut self, marker: &str) -> String {
        while let Some(line) = self.next_line() {
            if let Some((_, rest)) = line.split_once(marker) {
                return rest.trim().to_owned();
            }
        }
        panic!("the child ended without printing {marker:?}:\n{}", self.seen.join("\n"));
    }

    pub fn write_line(&mut self, line: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    pub fn press_ctrl_c(&self) {
        super::system::press_ctrl_c(&self.child);
    }

    /// Sends Ctrl-C, expects exit code 0, and returns all the lines.
    pub fn interrupt(&mut self) -> Vec<String> {
        self.press_ctrl_c();
        self.succeed()
    }

    /// Expects exit code 0, and returns all the lines.
    pub fn succeed(&mut self) -> Vec<String> {
        let (status, lines) = self.finish();
        assert!(status.success(), "the child ended with {status}:\n{}", lines.join("\n"));
        lines
    }

    /// Closes the child's input and waits for its end.
    pub fn finish(&mut self) -> (ExitStatus, Vec<String>) {
        drop(self.child.stdin.take());
        while self.next_line().is_some() {}
        (self.child.wait().unwrap(), self.seen.clone())
    }

    fn next_line(&mut self) -> Option<String> {
        // Longer than the child's own watchdog, which says more.
        match self.lines.recv_timeout(3 * PATIENCE * super::slowness()) {
            Ok(line) => {
                self.seen.push(line.clone());
                Some(line)
            }
            Err(RecvTimeoutError::Disconnected) => None,
            Err(RecvTimeoutError::Timeout) => {
                panic!("the child hangs after:\n{}", self.seen.join("\n"))
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
