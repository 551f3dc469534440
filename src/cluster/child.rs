//! Another program, which ends when this process does, however that happens.

use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::process::{self, Command, Stdio};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions};

/// Reads the ID of a process group, waits until its input closes, and then kills that group.
const WATCHDOG: &str = r#"read -r group && { read -r _; kill -9 "-$group"; }"#;

/// A program that leads a process group of its own, so that what a wrapper script starts ends with it.
///
/// A watchdog reads a pipe from this process. The kernel closes that pipe even after SIGKILL or an
/// abort, which no signal handler here could cover.
pub(crate) struct Child {
    pub process: process::Child,
    watchdog: process::Child,
}

impl Child {
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        let mut watchdog = Command::new("/bin/sh")
            .args(["-c", WATCHDOG])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        let child = match command.process_group(0).spawn() {
            Ok(process) => Self { process, watchdog },
            // Waiting closes the watchdog's input first.
            Err(error) => return watchdog.wait().and(Err(error)),
        };
        if let Some(mut pipe) = child.watchdog.stdin.as_ref() {
            pipe.write_all(format!("{}\n", child.process.id()).as_bytes())?;
        }
        Ok(child)
    }

    /// The exit code once the program has ended, or -1 after a signal. The program stays unreaped,
    /// so that the ID of its group cannot pass to another.
    pub fn exit_code(&self) -> Option<i32> {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        let status = rustix::process::waitid(WaitId::Pid(Pid::from_child(&self.process)), options);
        status.map_or(Some(-1), |status| Some(status?.exit_status().unwrap_or(-1)))
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = rustix::process::kill_process_group(Pid::from_child(&self.process), Signal::KILL);
        let _ = self.watchdog.kill();
        let _ = self.watchdog.wait();
        let _ = self.process.wait();
    }
}
