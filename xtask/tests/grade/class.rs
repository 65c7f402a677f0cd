//! A class, as a folder or as Moodle's download: the table, the CSV file, and resuming.

use crate::support::{Desk, FAILS, PASSES, snapshot};
use rustix::process::{Pid, Signal, kill_process};
use std::time::Duration;
use xtask::harness::Process;

/// The ID, the score and any full name from each row of the CSV file, and all that was printed.
fn grade(desk: &Desk, path: &str, status: i32) -> (Vec<String>, String) {
    desk.shell("rm -f scores.csv");
    let answer = desk.grade(path, &["--only=null", "--csv=scores.csv"]);
    answer.assert(status, "feedback.txt");
    let rows = csv::Reader::from_path(desk.path("scores.csv")).unwrap().into_records();
    let cells = |row: csv::StringRecord| [0, 1, 5].map(|at| row.get(at).unwrap_or("-")).join(" ");
    (rows.map(|row| cells(row.unwrap())).collect(), answer.text)
}

#[test]
fn one_submission_cannot_cost_another_its_points() {
    let desk = Desk::new();
    desk.hand_in("class/001_proj3.tar.gz", "echo CHECK: run; echo 'cpu0: panic: remap'");
    desk.write("class/002_proj3.rar", "<html>");
    desk.hand_in("class/003_proj3.tar.gz", PASSES);
    desk.hand_in(
        "class/4.tgz",
        &format!("grep -q bounds.c user/tester.c && {{ {FAILS}; }}; {PASSES}"),
    );
    desk.mock_tree("class/Bo/xv6", PASSES);
    desk.write("class/._003_proj3.tar.gz", "from macOS");
    desk.write("class/syllabus.pdf", "%PDF");
    let before = snapshot(&desk.path("class"));

    let table = "\
Not a submission, and left out: syllabus.pdf
name  tests    score  problem
001   FF        0/20  run, but the kernel panicked with \"remap\"
002   FF        0/20  not a tar or zip archive
    check: there was nothing to grade
003   ..       20/20
4     .F       10/20  bounds: it must work, but no
Bo    ..       20/20

Of 5, how many failed each test:
    2  null
    3  bounds
Zero for 001: run, but the kernel panicked with \"remap\"
Zero for 002: not a tar or zip archive
";
    desk.grade("class", &["--only", "null,bounds", "--csv", "scores.csv"])
        .assert(1, table)
        .assert(1, "4 of 5 graded, about ");
    assert_eq!(
        desk.read("scores.csv"),
        "\u{feff}\
name,score,out of,problem,null,bounds
001,0,20,\"run, but the kernel panicked with \"\"remap\"\"\",0,0
002,0,20,check: there was nothing to grade. not a tar or zip archive,0,0
003,20,20,,10,10
4,10,20,\"bounds: it must work, but no\",10,0
Bo,20,20,,10,10
"
    );
    assert!(desk.read("results/001/bounds.txt").contains("panic: remap"));
    assert!(desk.read("results/002/feedback.txt").contains("one reason: not a tar or zip archive"));
    assert_eq!(snapshot(&desk.path("class")), before);
}

#[test]
fn moodles_download_gives_a_row_a_student_in_every_form() {
    for joint in ["_/", "/", "_"] {
        let desk = Desk::new();
        let file = |who: &str, name: &str| format!("all/{who}_assignsubmission_file{joint}{name}");
        desk.hand_in(&file("Ana B_5176641", "20260001_proj3.tar (1).gz"), PASSES);
        desk.hand_in(&file("Bo_5176642", "20260002_proj3.tar-2.gz"), FAILS);
        desk.write("report.pdf", "%PDF");
        desk.shell(&format!("zip -q '{}' report.pdf", file("Bo_5176642", "report.zip")));
        desk.mock_tree(&file("Cy_5176643", "20260003_proj3"), PASSES);
        desk.hand_in(&file("Di_5176644", "Di ２０２６０００４_PROJ3"), PASSES);
        desk.write("all/Di_5176644_assignsubmission_onlinetext_/onlinetext.html", "Hello");
        desk.hand_in("20260005_proj3.tar.gz", PASSES);
        desk.write(&file("Ed_5176645", "notes.txt"), "");
        desk.shell(&format!("zip -q '{}' 2*.gz", file("Ed_5176645", "final.zip")));
        desk.shell(
            "mkdir inbox; zip -qr enclosed.zip all; cd all; zip -qr ../inbox/download.zip .",
        );

        let wanted = ["1 10 Ana B", "2 0 Bo", "3 10 Cy", "4 10 Di", "5 10 Ed"];
        for form in ["all", "inbox/download.zip", "enclosed.zip", "inbox"] {
            assert_eq!(
                grade(&desk, form, 1).0,
                wanted.map(|row| format!("2026000{row}")),
                "{form}"
            );
        }
    }
}

#[test]
fn a_download_with_one_loose_tree_is_still_a_class() {
    let desk = Desk::new();
    desk.mock_tree("all/Ana_1_assignsubmission_file_/xv6", PASSES);
    desk.write("all/Bo 20260002_2_assignsubmission_file_/report.pdf", "%PDF");
    desk.shell("cd all; zip -qr ../download.zip .");
    let (rows, text) = grade(&desk, "download.zip", 1);
    assert_eq!(rows, ["20260002 0 Bo 20260002", "Ana 10 Ana"]);
    assert!(text.contains("check: no ID") && text.contains("no xv6 tree"), "{text}");
}

#[test]
fn korean_names_are_distinct_legible_and_aligned() {
    let desk = Desk::new();
    desk.hand_in("one", PASSES);
    // Two in CP949, one as macOS spells it, and one in Latin-1.
    desk.shell(
        r"mkdir all; cd all; n=0
        for name in '\261\350\271\316\301\330' '\300\314\274\255' \
          '\341\204\207\341\205\241\341\206\250' 'Jos\351'; do
          n=$((n + 1)); cp ../one $(printf $name)_${n}_assignsubmission_file_${n}_proj3.tar.gz
        done
        zip -qr ../download.zip .",
    );
    for form in ["all", "download.zip"] {
        let (rows, text) = grade(&desk, form, 0);
        assert_eq!(rows, ["1 10 김민준", "2 10 이서", "3 10 박", "4 10 José"]);
        for row in ["김민준     .", "이서       .", "박         .", "José       ."] {
            assert!(text.contains(row), "{text}");
        }
    }
}

#[test]
fn two_candidates_and_one_id_twice_are_said() {
    let desk = Desk::new();
    desk.hand_in("all/Ana_1_assignsubmission_file_/7_proj3.tar.gz", FAILS);
    desk.hand_in("all/Ana_1_assignsubmission_file_/7_proj3 (1).tar.gz", PASSES);
    desk.hand_in("all/Bo_2_assignsubmission_file_/8_proj3.tar.gz", PASSES);
    desk.hand_in("all/Bo_2_assignsubmission_file_/8_proj3.tgz", PASSES);
    desk.hand_in("all/Cy_3_assignsubmission_file_/8_proj3.tar.gz", PASSES);
    let (rows, text) = grade(&desk, "all", 1);
    assert_eq!(rows, ["7 10 Ana", "8 10 Bo", "8 10 Cy"]);
    for said in [
        "check: 2 different trees: 7_proj3 (1).tar.gz/xv6 scores 10/10",
        "note: 8_proj3.tgz/xv6 has the same sources as 8_proj3.tar.gz/xv6",
        "check: Bo has the same ID",
        "check: Cy has the same ID",
    ] {
        assert!(text.contains(said) && desk.read("scores.csv").contains(said), "{said}:\n{text}");
    }
    assert!(!desk.read("results/8/feedback.txt").contains("Cy"));
    assert!(desk.read("results/8-2/feedback.txt").starts_with("8 Cy\n"));
}

#[test]
fn ids_stay_as_they_are_and_formulas_stay_text() {
    let desk = Desk::new();
    for name in ["+1", "-1", "007", "1E5", "=1+1", "@SUM(1)", "a,\"b\"", "b;=1"] {
        desk.hand_in(&format!("class/{name}.tgz"), PASSES);
    }
    let wanted = ["'+1", "'-1", "007", "1E5", "'=1+1", "'@SUM(1)", "a,\"b\"", "b,=1"];
    assert_eq!(grade(&desk, "class", 0).0, wanted.map(|id| format!("{id} 10 -")));
}

#[test]
fn a_zip_of_archives_is_a_class_and_one_beside_a_report_is_not() {
    let desk = Desk::new();
    desk.hand_in("1_proj3.tar.gz", PASSES);
    desk.hand_in("2_proj3.tar.gz", FAILS);
    desk.write("report.pdf", "%PDF");
    desk.shell(
        "zip -q os_proj3.zip ?_*; zip -q report.zip report.pdf; zip -q mine.zip 1_* report.zip",
    );
    assert_eq!(grade(&desk, "os_proj3.zip", 1).0, ["1 10 -", "2 0 -"]);
    desk.grade_one("mine.zip").assert(0, "pass 10/10\n10/10\n");
    assert!(desk.read("results/1/feedback.txt").starts_with("1\nScore: 10/10"));
}

#[test]
fn a_folder_around_one_tree_is_that_tree() {
    let desk = Desk::new();
    desk.mock_tree("project/xv6", PASSES);
    desk.write("project/report.pdf", "");
    desk.write("project/docs/notes.txt", "");
    desk.grade_one("project").assert(0, "pass 10/10\n10/10\n");
}

#[test]
fn an_interrupted_run_keeps_what_is_done_until_it_changes() {
    let desk = Desk::new();
    desk.hand_in("class/1_proj3.tar.gz", FAILS);
    desk.hand_in("class/2_proj3.tar.gz", "sleep 600");
    let xtask = desk.xtask(&["grade", "--xv6=class", "--only=null", "--csv=scores.csv"]);
    let mut xtask = Process::spawn(xtask, Duration::from_secs(60)).unwrap();
    xtask.wait_for(&["1 of 2 graded"]).unwrap();
    kill_process(Pid::from_raw(xtask.id() as i32).unwrap(), Signal::INT).unwrap();
    xtask.wait_for_end();
    assert!(desk.read("scores.csv").ends_with("null\n1,0,10,\"it must work, but no\",0\n2,,,,\n"));

    desk.hand_in("class/2_proj3.tar.gz", PASSES);
    desk.write("results/1/null.txt", "not run again");
    let (rows, text) = grade(&desk, "class", 1);
    assert_eq!(rows, ["1 0 -", "2 10 -"]);
    assert!(text.contains("1 of 2 are unchanged") && text.contains("it must work, but no"));
    assert_eq!(desk.read("results/1/null.txt"), "not run again");

    desk.hand_in("class/1_proj3.tar.gz", PASSES);
    assert_eq!(grade(&desk, "class", 0).0, ["1 10 -", "2 10 -"]);
    let strict = desk.grade("class", &["--only=null", "--strict"]);
    assert!(!strict.assert(0, "10/10").text.contains("unchanged"));
}

#[test]
fn a_limit_of_the_host_gives_no_score_and_is_tried_again() {
    let desk = Desk::new();
    desk.hand_in("class/1_proj3.tar.gz", PASSES);
    desk.tree_that_runs("echo 'ld: final link failed: No space left on device'; exit 1");
    desk.shell("tar -czf class/2_proj3.tar.gz xv6");
    for earlier in ["", "1 of 2 are unchanged"] {
        let (rows, said) = grade(&desk, "class", 1);
        assert_eq!(rows, ["1 10 -", "2  -"]);
        assert!(said.contains("check: not graded, for a limit of this host: "), "{said}");
        assert!(said.contains(earlier) && !desk.path("results/2/feedback.txt").exists());
    }
    let alone = desk.grade_one("xv6");
    assert!(!alone.assert(2, "No space left on device").text.contains("FAIL"));
}
