//! Later runs add to the results, and never put an older submission in a newer one's place.

use crate::support::{Answer, Desk, FAILS, PASSES, failing, in_download};

const MAY_BE_NEWER: &str = "may be newer. Grade the newer ones with NEWEST=1";

fn grade_null(desk: &Desk, path: &str, more: &[&str]) -> Answer {
    desk.grade(path, &[&["--only=null", "--csv=scores.csv"], more].concat())
}

/// Without the byte-order mark.
fn scores(desk: &Desk) -> String {
    desk.read("scores.csv")[3..].to_owned()
}

#[test]
fn some_tests_or_one_late_archive_change_only_their_own_marks() {
    let desk = Desk::new();
    desk.hand_in(&in_download("Ana_11", 1), PASSES);
    desk.hand_in(&in_download("Bo_12", 2), &failing("null"));
    let grade = |path, only| desk.grade(path, &["--only", only, "--csv=scores.csv"]);
    grade("all", "null,null2").assert(1, "10/20");
    grade("all", "bounds").assert(0, "10/10");
    let heading = "name,score,out of,problem,null,null2,bounds,full name\n";
    let (ana, bo) =
        ("1,30,30,,10,10,10,Ana\n", "2,20,30,\"null: it must work, but no\",0,10,10,Bo\n");
    assert_eq!(scores(&desk), [heading, ana, bo].concat());
    let feedback = desk.read("results/2/feedback.txt");
    assert!(feedback.starts_with("2 Bo\nScore: 20/30\n") && feedback.contains("but no"));

    desk.hand_in("late/3_proj3.tar.gz", PASSES);
    grade("late/3_proj3.tar.gz", "null").assert(0, "10/10");
    let late = "3,10,10,,10,,,\n";
    assert_eq!(scores(&desk), [heading, ana, bo, late].concat());
    assert_eq!(desk.read("results/2/feedback.txt"), feedback);

    desk.hand_in("late/2_proj3.tar.gz", PASSES);
    grade("late/2_proj3.tar.gz", "null").assert(0, "10/10");
    assert!(
        scores(&desk).contains("\n2,30,30,check: some marks are for files that were handed in")
    );
    grade("late/2_proj3.tar.gz", "null,null2,bounds").assert(0, "30/30");
    assert_eq!(scores(&desk), [heading, ana, "2,30,30,,10,10,10,Bo\n", late].concat());

    desk.shell("rm -r results");
    grade("late/2_proj3.tar.gz", "null").assert(0, "10/10");
    assert_eq!(scores(&desk), [heading, ana, "2,30,30,,10,10,10,Bo\n", late].concat());
}

#[test]
fn a_late_archive_keeps_its_marks_when_the_class_is_graded_again() {
    let desk = Desk::new();
    desk.hand_in(&in_download("Ana_11", 1), FAILS);
    desk.hand_in("mail/1_proj3.tar.gz", PASSES);
    grade_null(&desk, "all", &[]).assert(1, "0/10");
    grade_null(&desk, "mail/1_proj3.tar.gz", &[]).assert(0, "10/10");
    let kept = || (scores(&desk), desk.shell("cat results/1/*"));
    let before = kept();
    assert_eq!([desk.cell("1", "score"), desk.cell("1", "problem")], ["10", ""]);

    // Neither a fresh download, nor its archive alone, nor a flag for the whole class undoes it.
    desk.shell("cd all; zip -qr ../download.zip .; cp */1_proj3.tar.gz ..");
    let said = "note: these files are older than those from mail/1_proj3.tar.gz, whose marks stand";
    grade_null(&desk, "all", &[]).assert(0, said);
    grade_null(&desk, "download.zip", &["--again", "--newest"]).assert(0, said);
    grade_null(&desk, "1_proj3.tar.gz", &[]).assert(1, said).assert(1, "No test was run");
    assert_eq!(kept(), before);

    grade_null(&desk, "1_proj3.tar.gz", &["--newest"]);
    assert_eq!([desk.cell("1", "score"), desk.cell("1", "full name")], ["0", "Ana"]);
}

#[test]
fn where_the_order_is_unknown_the_marks_stay_and_the_instructor_is_asked() {
    let desk = Desk::new();
    desk.hand_in("mail/1_proj3.tar.gz", PASSES);
    desk.hand_in(&in_download("Ana_11", 1), FAILS);
    desk.grade_one("mail/1_proj3.tar.gz").assert(0, "10/10");
    for _ in 0..2 {
        grade_null(&desk, "all", &[]).assert(1, MAY_BE_NEWER).assert(1, "10/10");
    }
    desk.type_in("1", "problem", "");
    grade_null(&desk, "all", &[]).assert(0, "10/10");

    desk.hand_in(&in_download("Ana_11", 1), &failing("null"));
    grade_null(&desk, "all", &[]).assert(1, MAY_BE_NEWER);
    grade_null(&desk, "all", &["--newest"]);
    assert!(scores(&desk).ends_with("\n1,0,10,\"it must work, but no\",0,Ana\n"));
}

#[test]
fn a_later_download_counts_and_an_earlier_one_does_not() {
    let desk = Desk::new();
    for (name, id, test) in [("1", 7, FAILS), ("2", 7, &failing("null")), ("3", 8, PASSES)] {
        desk.hand_in(&in_download("Ana_11", id), test);
        desk.shell(&format!(
            "cd all; zip -qrm ../{name}.zip .; touch -t 20200{name}010000 ../{name}.zip"
        ));
    }
    grade_null(&desk, "2.zip", &[]).assert(1, "0/10");
    grade_null(&desk, "3.zip", &[]).assert(0, "10/10");
    grade_null(&desk, "2.zip", &[]).assert(0, "older than those from 3.zip");
    assert!(scores(&desk).ends_with("full name\n8,10,10,,10,Ana\n"), "her new ID, in her one row");
    grade_null(&desk, "1.zip", &[]).assert(1, MAY_BE_NEWER).assert(1, "10/10");
}

#[test]
fn an_older_download_does_not_take_back_a_doubt_about_the_newer_files() {
    let desk = Desk::new();
    desk.hand_in(&in_download("Ana_11", 1), FAILS);
    desk.shell("mv all old");
    desk.hand_in("all/Ana_11_assignsubmission_file/final.tgz", PASSES);
    grade_null(&desk, "old", &[]);
    grade_null(&desk, "all", &[]).assert(1, "check: no ID");
    grade_null(&desk, "old", &[]).assert(1, "check: no ID");
}

#[test]
fn an_archive_that_was_saved_later_but_written_earlier_is_in_doubt() {
    let desk = Desk::new();
    desk.hand_in(&in_download("Ana_11", 1), PASSES);
    grade_null(&desk, "all", &[]).assert(0, "10/10");
    desk.mock_tree("xv6", FAILS);
    desk.shell("tar -czf 1_proj3.tar.gz --mtime=2020-01-01 xv6");
    grade_null(&desk, "1_proj3.tar.gz", &[]).assert(1, MAY_BE_NEWER);
    grade_null(&desk, "all", &["--newest"]).assert(0, "10/10");
}

#[test]
fn a_tree_that_is_only_tried_is_always_graded_and_enters_no_scores_file() {
    let desk = Desk::new();
    desk.hand_in(&in_download("Ana_11", 1), PASSES);
    grade_null(&desk, "all", &[]);
    let before = scores(&desk);
    desk.mock_tree("a/xv6", PASSES);
    desk.mock_tree("b/xv6", FAILS);
    for (tree, status) in [("a/xv6", 0), ("b/xv6", 1), ("a/xv6", 0)] {
        desk.grade_one(tree).assert(status, "Building");
    }
    assert_eq!(scores(&desk), before);
}

#[test]
fn one_test_can_be_run_again_for_the_class_or_for_one_student() {
    let desk = Desk::new();
    desk.hand_in(&in_download("Ana_11", 1), PASSES);
    desk.hand_in(&in_download("Bo_12", 2), PASSES);
    desk.grade("all", &["--only=null,bounds"]);
    let run = |path: &str, more: &[&str]| {
        desk.shell("for file in results/?/*.txt; do echo old >$file; done");
        grade_null(&desk, path, more).assert(0, "10/10");
        desk.shell("grep -l PASSED results/?/*.txt || :")
    };
    assert_eq!(run("all", &[]), "");
    assert_eq!(run("all", &["--again=1"]), "results/1/null.txt\nresults/2/null.txt\n");
    assert_eq!(run(&in_download("Bo_12", 2), &[]), "results/2/null.txt\n");
    assert!(scores(&desk).ends_with("\n1,20,20,,10,10,Ana\n2,20,20,,10,10,Bo\n"));
}

#[test]
fn a_doubt_about_one_test_outlasts_a_run_of_another() {
    let desk = Desk::new();
    let fakes = "grep -q bounds.c user/tester.c && echo 'TEST PASSED'";
    desk.hand_in(&in_download("Ana_11", 1), &format!("{fakes}; {PASSES}"));
    desk.grade("all", &["--only=bounds"]);
    grade_null(&desk, "all", &[]).assert(1, "check: a pass may have been faked");
}

#[test]
fn two_students_with_one_id_keep_their_own_results() {
    let desk = Desk::new();
    desk.hand_in(&in_download("Ana_11", 7), PASSES);
    desk.hand_in(&in_download("Bo_12", 7), FAILS);
    let grade = || desk.grade("all", &["--only=null", "--csv=scores.csv"]);
    grade().assert(1, "same ID");
    desk.shell("rm -r all/Ana*");
    desk.hand_in(&in_download("Bo_12", 7), "echo CHECK: again; echo TEST FAILED: no");
    grade().assert(1, "again, but no");
    assert!(desk.read("results/7/feedback.txt").starts_with("7 Ana\nScore: 10/10"));
    assert!(desk.read("results/7-2/feedback.txt").contains("again, but no"));
    assert!(scores(&desk).ends_with(",10,Ana\n7,0,10,\"again, but no\",0,Bo\n"));
}

#[test]
fn marks_that_release_e293c0e_kept_are_not_lost() {
    let desk = Desk::new();
    desk.hand_in("1_proj3.tar.gz", PASSES);
    desk.write("results/1/.marks", "123,456\n-\n-\n-\nnull,\nnull2,it broke\n");
    desk.grade("1_proj3.tar.gz", &["--only=bounds"]).assert(0, "10/10");
    let feedback = desk.read("results/1/feedback.txt");
    assert!(feedback.starts_with("1\nScore: 20/30\n") && feedback.contains("it broke"));
}
