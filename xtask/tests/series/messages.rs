//! Each patch's message is true of its diff, whatever the tree, and the series has a cover letter.

use crate::c_kernel::{course, mit};
use crate::checkout::Checkout;
use crate::support::Work;
use regex::Regex;
use std::fs;
use xtask::harness::repo_root;

/// A step, words of its message, and a line of its diff. A patch has both or neither.
const CLAIMS: [(&str, &str, &str); 19] = [
    ("01", "Drop -Werror", r"-.*-Werror"),
    ("01", "through perl", r"\+\tperl "),
    ("01", "Enlarge the disk", r"\+#define FSSIZE 4095"),
    ("01", "debugging information", r"\+\t\$\(SPLIT_DEBUG\)"),
    ("01", "padding bytes", r"-.*BYTE\(0\)"),
    ("01", "`tester`", r"\+\ttester"),
    ("02", "rustvm_config.h", r"\+\+\+ b/rustvm_config.h"),
    ("02", "holds one page back", r"\+.*char \*spare = kalloc"),
    ("02", "direction flag", r"\+\s*cld"),
    ("03", "with junk", r"-.*memset\(page"),
    ("03", "kinit2", r"-.*kinit2"),
    ("03", "become a comment", r"\+// Prints from the C"),
    ("06", "or_nobody", r"\+.*or_nobody"),
    ("06", "holds a page back", r"\+.*USERTOP - 1\);|.*char \*spare"),
    ("07", "argptr_or_null", r"\+.*argptr_or_null"),
    ("07", "argstr_in_place", r"\+.*argstr_in_place"),
    ("07", "own system calls", r"\+int sys_"),
    ("08", "fresh processor flags", r"\+.*eflags = FL_IF"),
    ("09", "ahead of its own tables", r"\+.*eax == SYS_shmem_access"),
];

/// A tree that needs the edits which the C kernel does not, and has made some of the others.
fn unusual() -> Work {
    let work = mit();
    work.replace("Makefile", " -Werror", "");
    work.append("Makefile", "signed:\n\t./sign.pl\n");
    work.append("param.h", "#define FSSIZE 1000\n");
    work.append("kernel.ld", "BYTE(0)\n");
    work.replace("trapasm.S", r" +call +trap", "  cld\n$0");
    work.replace("kalloc.c", r"(?m)^  return page;", "  cprintf(\"gave %p\", page);\n$0");
    work.replace("exec.c", "  switchuvm", "  proc->tf->eflags = FL_IF;\n$0");
    work.replace("syscall.c", "  int result = ", "  counts[num]++;\n$0");
    work.append(
        "proc.c",
        "int ps(void) { return ptable.proc[0].parent->pid; }\n\
         int sys_maybe(void) { int *to; return argptr(0, (char **)&to, 4) || !to; }\n\
         int sys_shout(void) { char *text; return argstr(0, &text) < 0 || (*text = 65); }\n",
    );
    work
}

#[test]
#[ignore = "long"]
fn a_message_tells_of_an_edit_only_where_it_is_made() {
    let mut seen = Vec::new();
    for work in [course(), mit(), unusual()] {
        work.patches();
        for (step, words, line) in CLAIMS {
            let text = work.shell(&format!("cat ../out/{step}-*.patch"));
            let (message, diff) = text.split_once("\n---\n").unwrap();
            // The library's source has every word.
            let files = diff.split("\ndiff --git ").filter(|file| !file.starts_with("a/rust/"));
            let line = Regex::new(&format!("(?m)^(?:{line})")).unwrap();
            let is_made = line.is_match(&String::from_iter(files));
            assert_eq!(message.replace('\n', " ").contains(words), is_made, "{words}:\n{message}");
            seen.push((words, is_made));
        }
    }
    for (_, words, _) in CLAIMS {
        assert!(seen.contains(&(words, true)) && seen.contains(&(words, false)), "{words}");
    }
}

#[test]
fn the_series_has_a_cover_letter_true_diffstats_and_the_licence() {
    let work = course();
    let patches = work.patches();
    let letter = fs::read_to_string(work.beside("out/cover/00-cover-letter.txt")).unwrap();
    assert!(letter.contains("Subject: [PATCH 00/16] ") && letter.contains("  16/16  Give each"));

    // Each file with its count, and the totals, but no bars.
    let row = Regex::new(r"(?m)^ (\S+) +\| +(\d+) [+-]+$|^ (\d+ files? changed.*)").unwrap();
    let rows = |text: &str| {
        let found = row.captures_iter(text);
        Vec::from_iter(
            found.map(|it| String::from_iter(it.iter().skip(1).flatten().map(|it| it.as_str()))),
        )
    };
    work.shell(
        "git init -q; git config user.name test; git config user.email test@example.invalid",
    );
    work.shell("git add .; git commit -qm Start; mv ../out ../patches");
    let checkout = Checkout::at(work.beside("rustvm")).unwrap();
    checkout.typed("cd ../xv6 && git am ../patches/*.patch").unwrap().check().unwrap();
    work.shell("mv ../patches ../out");
    for (patch, age) in patches.iter().rev().zip(0..) {
        let counted = work.shell(&format!("git show --patience --stat=200 --format= HEAD~{age}"));
        let mail = fs::read_to_string(patch).unwrap();
        assert_eq!(rows(mail.split("\ndiff --git").next().unwrap()), rows(&counted));
    }
    assert_eq!(rows(&letter), rows(&work.shell("git diff --patience --stat=200 HEAD~16")));
    assert_eq!(work.text("rust/LICENSE"), fs::read_to_string(repo_root().join("LICENSE")).unwrap());
    assert_eq!(work.shell("git log --format=%s -- rust/LICENSE"), "Link the Rust library\n");
}
