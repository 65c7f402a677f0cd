//! Puts a trial or a failed build into words that a student can act on.
//!
//! A program prints `CHECK: shmem_access(4) must return NULL` before each step. The reason for a
//! failure is the last such line, then ", but", then what happened.

use super::trial::{Ending, Trial};
use crate::pattern::Pattern;

const CHECK: &str = "CHECK: ";
const BUILD_FAILED: &str = "build failed";
/// A check after the pass that counts all the same.
const FORFEIT: &str = "WRONG AFTER ALL";
pub const UNSEALED: &str = "the words of a pass were printed, but not by the test program";

/// Why the test failed, if it did, and what else is worth telling.
pub fn judge(trial: &Trial) -> (Option<String>, Vec<String>) {
    let lines = trial.until_pass.iter().chain([&trial.last_part]).flat_map(|part| part.lines());
    let mut remarks: Vec<String> =
        lines.filter_map(|line| Some(line.split_once("REMARK: ")?.1.to_owned())).collect();
    if trial.until_pass.is_none() || trial.last_part.contains(FORFEIT) {
        return (Some(trouble(trial)), remarks);
    }
    if !trial.is_sealed {
        return (Some(UNSEALED.into()), remarks);
    }
    if trial.ending != Ending::Finished && trial.last_part.contains(CHECK) {
        remarks.push(trouble(trial));
    }
    (None, remarks)
}

/// The test's line in the assignment, if its program words that for the tree's memory map.
pub fn passes_when(trial: &Trial) -> Option<String> {
    Some(trial.transcript.split_once("PASSES WHEN: ")?.1.lines().next()?.to_owned())
}

pub fn did_not_build(trial: &Trial) -> bool {
    make_stopped(trial) && qemu_complaint(trial).is_none()
}

fn make_stopped(trial: &Trial) -> bool {
    !trial.reached_shell && trial.ending == Ending::Exited && MAKE_STOPS.is_match(&trial.transcript)
}

fn qemu_complaint(trial: &Trial) -> Option<&str> {
    let is_complaint = |line: &&str| line.starts_with("qemu") && line.contains(": ");
    trial.transcript.lines().rfind(is_complaint).filter(|_| make_stopped(trial))
}

fn trouble(trial: &Trial) -> String {
    let text = &trial.last_part;
    if let Some(complaint) = qemu_complaint(trial) {
        return format!("QEMU failed: {complaint}");
    }
    if did_not_build(trial) {
        return test_build_failure(text);
    }
    let (due, since) = match text.rsplit_once(CHECK) {
        Some((_, rest)) => rest.split_once('\n').unwrap_or((rest, "")),
        None if trial.reached_shell => ("the shell must run the test program, tester", &text[..]),
        None => ("xv6 must boot to the shell's prompt", &text[..]),
    };
    // The last line may give the ending, and the one before it is often the kernel's own word.
    let (mut earlier, last) = since.trim_end().rsplit_once('\n').unwrap_or(("", since.trim_end()));
    let after = |marks: &[&str]| {
        let rest = marks.iter().find_map(|mark| Some(last.split_once(mark)?.1));
        rest.unwrap_or_default().trim_start_matches([':', ' '])
    };
    if !matches!(trial.ending, Ending::Failed | Ending::Panicked) {
        earlier = since;
    }
    let what = match &trial.ending {
        Ending::Failed | Ending::Finished => after(&["TEST FAILED", "NOT SO", FORFEIT]).to_owned(),
        Ending::Panicked => format!("the kernel panicked with \"{}\"", after(&["panic: "])),
        Ending::Prompt if text.contains(CHECK) => "the process was killed".into(),
        Ending::Prompt => "the prompt came back with no verdict".into(),
        Ending::Exited => "the machine reset, as after a triple fault".into(),
        // A makefile that names QEMU by its full path gets round -no-reboot.
        Ending::TimedOut(_) if trial.transcript.matches("Booting from Hard").count() > 1 => {
            "the machine kept resetting, as after a triple fault".into()
        }
        Ending::TimedOut(limit) => format!("it hung for {} s", limit.as_secs_f32()),
        Ending::Excess(what) => format!("it {what}"),
    };
    // A kernel's debug prints may follow the line that says why the process or the kernel died.
    static TRAP: Pattern = Pattern::new(r"\btrap [0-9]+ (?:err|from cpu) |--kill proc");
    match earlier.lines().rfind(|line| TRAP.is_match(line)).map_or(last_line(earlier), str::trim) {
        "" | "tester" => format!("{due}, but {what}"),
        said => format!("{due}, but {what} (xv6 said: {said})"),
    }
}

static MAKE_STOPS: Pattern = Pattern::new(r"(?m)^[^ \n]*(?: |:[0-9]+: )\*\*\* .*");

/// The tree built without the test, so the trouble is in what it offers to user programs. A place
/// in our own files would tell the student nothing.
fn test_build_failure(log: &str) -> String {
    static OUR_PLACE: Pattern = Pattern::new(
        r"^(?:[^ ]*/)?(?:[_a-z0-9]+(?:\.echo)?\.c|course\.h|shared\.h|counts\.h|pointers\.h):[^ ]* ",
    );
    let failure = build_failure(log);
    let error = failure.split_once(": ").map_or("", |(_, error)| error);
    let error = OUR_PLACE.replace(error, "");
    let due = ["void *shmem_access(int page_number)", "int shmem_count(int page_number)"];
    let named = ["shmem_access", "shmem_count"].iter().position(|call| error.contains(call));
    match named {
        Some(call) => format!(
            "user/user.h must declare {} and user/usys.S define it, but the test did not build ({error})",
            due[call]
        ),
        None => {
            format!("a program that includes user.h must build, but the test did not ({error})")
        }
    }
}

/// Names a failed build by its first error.
pub fn build_failure(log: &str) -> String {
    static FROM_A_TOOL: Pattern = Pattern::new(
        r"(?m)^(?:.*(?:[Ee]rror(?:\[E[0-9]+\])?:|undefined reference|multiple definition|not found|Permission denied|Read-only).*|rustvm: .*(?:\n  .*)?)",
    );
    // The course's makefile complains in lines that start with stars, and carries on.
    let from_a_tool = FROM_A_TOOL.find_iter(log).find(|line| !line.as_str().starts_with("***"));
    let error = match (from_a_tool, MAKE_STOPS.find(log)) {
        (Some(line), _) => line.as_str(),
        (_, Some(line)) if line.as_str().ends_with("Stop.") => line.as_str(),
        // Make only says that a command failed. The command's own last words say more.
        (_, Some(line)) if line.start() > 0 => last_line(&log[..line.start()]),
        _ => last_line(log),
    };
    format!("{BUILD_FAILED}: {}", error.trim().replace("\n  ", " "))
}

fn last_line(text: &str) -> &str {
    text.lines().map(str::trim).rfind(|line| !matches!(*line, "" | "$")).unwrap_or_default()
}
