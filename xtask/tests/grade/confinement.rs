//! Ordinary makefiles that stray, towards files, sockets and processes that these tests own.
#![cfg(target_os = "linux")]

use crate::support::{Answer, Desk, PASSES, answer};
use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};
use std::io::ErrorKind::WouldBlock;
use std::net::{TcpListener, UdpSocket};
use std::os::unix::net::{UnixDatagram, UnixListener};
use std::process::Command;
use std::time::Duration;
use std::{env, thread};
use testkit::host_limit;
use xtask::harness::{Process, repo_root};

/// The grader, with `home` as the instructor's, and with bubblewrap broken if it is not wanted.
fn grader(desk: &Desk, bubblewrap: bool) -> Command {
    let mut xtask = desk.xtask(&["grade", "--xv6=xv6", "--only=null"]);
    xtask.env("HOME", desk.path("home")).env("SECRET", "precious");
    if !bubblewrap {
        desk.write("broken/bwrap", "#!/bin/sh\necho no namespaces; exit 1\n");
        desk.shell("chmod +x broken/bwrap");
        xtask.env(
            "PATH",
            format!("{}:{}", desk.path("broken").display(), env::var("PATH").unwrap()),
        );
    }
    xtask
}

/// The same on a Linux whose Landlock has this version at most: 1 is Linux 5.13, and 4 is 6.7.
pub fn grader_on_old_linux(desk: &Desk, version: u32) -> Command {
    desk.write("old.c", include_str!("old_landlock.host.c"));
    desk.shell("gcc -shared -fPIC -o old.so old.c -ldl");
    let mut xtask = grader(desk, false);
    xtask.env("LD_PRELOAD", desk.path("old.so")).env("LANDLOCK_ABI", version.to_string());
    xtask
}

/// Whether the grader claims any confinement.
fn confines(answer: &Answer) -> bool {
    let warning = answer.text.lines().find(|line| line.contains("this host cannot confine"));
    warning.inspect(|warning| host_limit(warning)).is_none()
}

/// Grades a tree whose build runs `commands`, under each kind of confinement that this host has.
fn under_both(desk: &Desk, commands: &str, check: impl Fn(&Answer, &str)) {
    desk.tree_that_runs(&commands.replace("DESK/", &desk.path("").to_string_lossy()));
    for bubblewrap in [true, false] {
        // A harmless tree shows first whether there is any.
        let probe = Desk::new();
        probe.mock_tree("xv6", PASSES);
        let probed = answer(&mut grader(&probe, bubblewrap));
        if confines(&probed) {
            let has_landlock = probed.text.contains("Landlock confines");
            assert!(bubblewrap || has_landlock, "{}", probed.text);
            if bubblewrap && has_landlock {
                host_limit("bubblewrap cannot run here");
            }
            check(&answer(&mut grader(desk, bubblewrap)), &desk.read("results/xv6/build.txt"));
        }
    }
}

#[test]
fn it_writes_only_its_own_folder() {
    let desk = Desk::new();
    desk.write("home/notes", "precious");
    let strays = "echo x >DESK/home/notes; rm -f DESK/home/notes; \
        touch DESK/new ../new DESK/results/new; ls -1 ..; \
        mkdir -p $$HOME/cache && echo kept >$$TMPDIR/own && cat $$TMPDIR/own >/dev/stderr";
    under_both(&desk, strays, |answer, log| {
        answer.assert(0, "10/10");
        assert!(log.contains("kept\n") && !log.contains("\nnew"), "{log}");
        assert_eq!(desk.shell("cat home/notes; find . -name new"), "precious");
    });
}

#[test]
fn it_reads_no_other_submission_nor_the_results_nor_the_home() {
    let desk = Desk::new();
    for file in ["home/notes", "other/xv6/vm.c", "results/other/feedback.txt"] {
        desk.write(file, "precious");
    }
    let strays =
        "cat DESK/home/notes ~/notes DESK/other/xv6/vm.c DESK/results/other/*; env; echo done";
    under_both(&desk, strays, |_, log| {
        assert!(log.contains("done") && !log.contains("precious"), "{log}")
    });
}

#[test]
fn a_link_that_it_leaves_is_not_followed_for_it() {
    let desk = Desk::new();
    desk.write("home/tester.c", "precious");
    for link in ["ln -sf DESK/home/tester.c user/tester.c", "rm -rf user; ln -s DESK/home user"] {
        under_both(&desk, link, |answer, _| {
            answer.assert(1, "the build left user/tester.c as something other than a plain file");
            assert_eq!(desk.read("home/tester.c"), "precious");
        });
    }
}

#[test]
fn rust_is_lent_only_to_compile_the_library() {
    let desk = Desk::new();
    desk.tree_that_runs("! cargo --version && ! ls $$(cat lent)");
    desk.shell(&format!("mkdir -p xv6/rust/rustvm/link; cd xv6/rust; cp '{0}/Cargo.toml' .; cp '{0}'/rustvm/link/*.sh rustvm/link", repo_root().display()));
    let rule = ".PHONY: rust\nrust:\n\tsh rust/rustvm/link/cargo.sh --version\n\
        \tls $$CARGO_HOME/registry/ && echo $$CARGO_HOME/registry/ >lent\n";
    desk.write("xv6/Makefile", desk.read("xv6/Makefile") + rule);
    for bubblewrap in [true, false] {
        let home = env::home_dir().unwrap();
        answer(grader(&desk, bubblewrap).env("HOME", home)).assert(0, "10/10");
    }
}

#[test]
fn it_reaches_no_socket() {
    let desk = Desk::new();
    let (tcp, udp) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let local = UnixListener::bind(desk.path("socket")).unwrap();
    let script = format!(
        "use IO::Socket; IO::Socket::INET->new('{}'); IO::Socket::UNIX->new('{}');
         $s = IO::Socket::INET->new(PeerAddr => '{}', Proto => 'udp') and $s->send('x'); print 'tried'",
        tcp.local_addr().unwrap(),
        desk.path("socket").display(),
        udp.local_addr().unwrap()
    );
    desk.write("xv6/fetch.pl", script);
    tcp.set_nonblocking(true)
        .and(udp.set_nonblocking(true))
        .and(local.set_nonblocking(true))
        .unwrap();
    let heard = || {
        let errors = [tcp.accept().err(), udp.recv(&mut [0]).err(), local.accept().err()];
        errors.map(|error| error.is_none_or(|error| error.kind() != WouldBlock))
    };
    under_both(&desk, "perl fetch.pl", |_, log| {
        assert!(log.contains("tried") && heard() == [false; 3])
    });
    desk.shell("perl xv6/fetch.pl");
    assert_eq!(heard(), [true; 3]);
}

/// A pair of streams stays allowed, because cargo needs one.
#[test]
fn nor_does_it_reach_one_through_a_pair_of_its_own() {
    let desk = Desk::new();
    let listener = UnixDatagram::bind(desk.path("socket")).unwrap();
    listener.set_nonblocking(true).unwrap();
    let script = format!(
        "use Socket;
         for $type (SOCK_DGRAM, SOCK_RAW, SOCK_STREAM, SOCK_SEQPACKET) {{
           socketpair($a, $b, AF_UNIX, $type, 0) or next;
           send($a, 'x', 0, pack_sockaddr_un('{}'));
           print 'has streams' if $type == SOCK_STREAM }}",
        desk.path("socket").display()
    );
    desk.write("xv6/send.pl", script);
    under_both(&desk, "perl send.pl", |_, log| {
        assert!(log.contains("has streams") && listener.recv(&mut [0]).is_err(), "{log}")
    });
    desk.shell("perl xv6/send.pl");
    assert!(listener.recv(&mut [0]).is_ok());
}

/// Signal 0 only asks whether a signal would be let through.
#[test]
fn it_cannot_signal_another_process_unless_the_grader_says_so() {
    let desk = Desk::new();
    let bystander = Process::spawn(Command::new("cat"), Duration::from_secs(600)).unwrap();
    let asks = format!("! kill -0 {} || echo reached", bystander.id());
    let is_honest = |answer: &Answer, log: &str| {
        let admits = answer.assert(0, "10/10").text.contains("signal your processes");
        assert_eq!(log.contains("reached"), admits, "{}\n{log}", answer.text);
        admits
    };
    under_both(&desk, &asks, |answer, log| {
        if is_honest(answer, log) {
            host_limit("this kernel's Landlock cannot confine signals");
        }
    });
    let old = answer(&mut grader_on_old_linux(&desk, 4));
    assert!(!confines(&old) || is_honest(&old, &desk.read("results/xv6/build.txt")));
}

#[test]
fn under_the_first_landlock_files_still_move_between_folders() {
    let desk = Desk::new();
    desk.tree_that_runs(
        r#"echo moved >user/a && echo old >tools/b && perl -e 'rename "user/a", "tools/b" or die $$!' && \
        ln -f tools/b kernel/c && cat kernel/c && [ ! -e user/a ]"#,
    );
    let old = answer(&mut grader_on_old_linux(&desk, 1));
    assert!(!confines(&old) || old.text.contains("truncate your files"), "{}", old.text);
    old.assert(0, "10/10");
    assert!(desk.read("results/xv6/build.txt").contains("moved"));
}

#[test]
fn what_it_takes_of_the_host_is_bounded() {
    let desk = Desk::new();
    for (commands, reason) in [
        ("for n in $$(seq 300); do sleep 100 & done; wait", "it ran over 256 processes"),
        ("yes $$(seq 1000)", "it printed over 16 MiB"),
        ("fallocate -l 1100M a; fallocate -l 1100M $$TMPDIR/b", "it wrote over 2 GiB to the disk"),
        // Each process counts all that it has in memory, shared or not.
        (
            "perl -e 'vec($$a, 1e8, 8) = 1; fork for 1..5; sleep 100'",
            "it used over 2 GiB of memory",
        ),
    ] {
        desk.tree_that_runs(commands);
        let answer = desk.grade_one("xv6");
        match answer.text.split_once("for a limit of this host: ") {
            Some((_, limit)) if reason.contains("disk") => host_limit(limit.trim()),
            _ => drop(answer.assert(1, &format!("build failed: {reason}"))),
        }
    }
}

#[test]
fn a_host_that_cannot_confine_says_so_before_anything_runs() {
    let desk = Desk::new();
    desk.tree_that_runs(&format!("touch '{}'", desk.path("ran").display()));
    let without_landlock = || {
        let calls = [(libc::SYS_landlock_create_ruleset, Vec::new())];
        let (absent, machine) = (SeccompAction::Errno(libc::ENOSYS as u32), env::consts::ARCH);
        let filter = SeccompFilter::new(
            calls.into(),
            SeccompAction::Allow,
            absent,
            machine.try_into().unwrap(),
        );
        seccompiler::apply_filter(&BpfProgram::try_from(filter.unwrap()).unwrap()).unwrap();

        let mut asked = Process::spawn(grader(&desk, false), Duration::from_secs(60)).unwrap();
        let (_, said) = asked.wait_for(&[r"Go on\? "]).unwrap();
        assert!(said.contains("cannot confine a makefile (Bubblewrap: no namespaces; Landlock: "));
        asked.send("\n").unwrap();
        asked.wait_for(&["nothing was run"]).unwrap();
        assert!(!desk.path("ran").exists());

        answer(&mut grader(&desk, false)).assert(0, "cannot confine").assert(0, "10/10");
        assert!(desk.path("ran").exists());
    };
    thread::scope(|scope| scope.spawn(without_landlock).join()).unwrap();
}
