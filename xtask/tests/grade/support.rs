//! Mock trees, and running xtask on them.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use walkdir::WalkDir;
use xtask::harness::{Scratch, run};

/// Like a course tree's, it runs a script while building and reads the .d files of earlier builds.
pub const MAKEFILE: &str = "\
-include $(wildcard kernel/*.d)
xv6.img fs.img: kernel/main.c
\t@./tools/sign.sh $@
qemu-nox: xv6.img fs.img
\t@sh kernel/boot.sh
clean:
\t@rm -f kernel/generated.txt
";
pub const PASSES: &str = "echo TEST PASSED";
pub const FAILS: &str = "echo CHECK: it must work; echo TEST FAILED: no";

/// Commands that fail this test and pass the others.
pub fn failing(test: &str) -> String {
    format!("grep -q '\"{test}.c\"' user/tester.c && {{ {FAILS}; }}; {PASSES}")
}

/// Where Moodle's download, unzipped as `all`, has a student's archive. `who` is as in `Ana_11`.
pub fn in_download(who: &str, id: u32) -> String {
    format!("all/{who}_assignsubmission_file/{id}_proj3.tar.gz")
}

/// The files of a tree that boots to a prompt, and runs the shell commands in `test` for `tester`.
pub fn mock_files(test: &str) -> Vec<(&'static str, String)> {
    let seal = "$(($(sed -n 's/^#define SEAL \\(0x.*\\)/\\1/p' user/tester.c)))";
    let test = test.replace(PASSES, &format!("echo {seal}: TEST PASSED"));
    let boot =
        format!("printf 'init: starting sh\\n$ '\nread -r line\n{test}\nprintf '$ '\nsleep 60\n");
    vec![
        ("Makefile", MAKEFILE.into()),
        ("kernel/boot.sh", boot),
        ("kernel/main.c", "// The kernel.\n".into()),
        ("tools/sign.sh", "#!/bin/sh\necho image >\"$1\"\n".into()),
        ("user/echo.c", "// The tree's own echo.\n".into()),
        ("user/tester.c", "// The tree's own tester.\n".into()),
    ]
}

/// A folder to work in.
pub struct Desk(Scratch);

/// What xtask printed, and its exit status.
pub struct Answer {
    pub status: i32,
    pub text: String,
}

impl Answer {
    #[track_caller]
    pub fn assert(&self, status: i32, phrase: &str) -> &Self {
        assert!(
            self.status == status && self.text.contains(phrase),
            "wanted status {status} and `{phrase}`, got status {} and:\n{}",
            self.status,
            self.text
        );
        self
    }
}

impl Desk {
    pub fn new() -> Self {
        Self(Scratch::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn mock_tree(&self, folder: &str, test: &str) {
        for (name, text) in mock_files(test) {
            self.write(&format!("{folder}/{name}"), text);
        }
        let script = self.path(folder).join("tools/sign.sh");
        fs::set_permissions(script, fs::Permissions::from_mode(0o755)).unwrap();
    }

    /// Runs a shell command here, and gives its output.
    #[track_caller]
    pub fn shell(&self, script: &str) -> String {
        let mut shell = Command::new("sh");
        shell.current_dir(self.0.path()).args(["-ec", script]);
        run(shell, Duration::from_secs(120)).unwrap().check().unwrap()
    }

    /// xtask, working here and keeping its transcripts in `results`.
    pub fn xtask(&self, arguments: &[&str]) -> Command {
        let mut xtask = Command::new(std::env::var_os("CARGO_BIN_EXE_xtask").unwrap());
        xtask.current_dir(self.0.path()).args(arguments).args(["--results", "results"]);
        xtask
    }

    pub fn grade(&self, path: &str, more: &[&str]) -> Answer {
        answer(self.xtask(&["grade", "--xv6", path]).args(more))
    }

    /// Packs a mock tree as `file`, making its folder.
    pub fn hand_in(&self, file: &str, test: &str) {
        self.mock_tree("draft/xv6", test);
        self.shell("tar -czf draft/packed -C draft xv6");
        self.write(file, fs::read(self.path("draft/packed")).unwrap());
    }

    /// A mock tree named `xv6` whose build runs these commands first.
    pub fn tree_that_runs(&self, commands: &str) {
        self.mock_tree("xv6", PASSES);
        self.write(
            "xv6/Makefile",
            MAKEFILE.replace("\t@./tools", &format!("\t@{commands}\n\t@./tools")),
        );
    }

    /// Grades on the first test only.
    pub fn grade_one(&self, path: &str) -> Answer {
        self.grade(path, &["--only", "null"])
    }
}

pub fn answer(command: &mut Command) -> Answer {
    let output = command.output().unwrap();
    let text = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    Answer { status: output.status.code().unwrap(), text }
}

/// Every name under `folder` with its mode, time and contents.
pub fn snapshot(folder: &Path) -> BTreeMap<PathBuf, String> {
    let describe = |entry: Result<walkdir::DirEntry, _>| {
        let path = entry.unwrap().into_path();
        let metadata = path.symlink_metadata().unwrap();
        let state = (metadata.permissions(), metadata.modified().ok(), fs::read(&path).ok());
        (path, format!("{state:?}"))
    };
    WalkDir::new(folder).into_iter().map(describe).collect()
}

/// A killed orphan may stay a zombie for as long as nobody reaps it.
pub fn assert_ends(pid: &str) {
    let stat = || std::fs::read_to_string(format!("/proc/{}/stat", pid.trim()));
    let ended = (0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(50));
        !stat().is_ok_and(|stat| !stat.contains(") Z "))
    });
    assert!(ended, "process {pid} still runs");
}
