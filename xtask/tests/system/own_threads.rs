//! A student's own threads, which start from the manual's `clone`.

use crate::extending::{append, manual, tree_from_the_manual};
use crate::kernel::run_with_hook;
use crate::support::{assert_holds, replace};
use anyhow::Result;
use xtask::harness::{Boot, Program, Tree};

const ADDED_LINE: &str = "  if (sharevm(np) < 0) return -1; // this one\n";

/// Two threads open their own files and touch the same fresh pages. One shrinks the heap often.
const PROGRAM: &str = r#"
    #include "types.h"
    #include "user.h"
    #include "fcntl.h"
    #include "thread.h"
    char stack[4096], *heap, *names[] = {"a", "b"};
    volatile int reached[2], wrong;
    lock_t lock;
    void work(int me) {
      for (int page = 0; page < 60; page++) {
        for (reached[me] = page + 1; reached[!me] <= page;) __builtin_ia32_pause();
        heap[page * 4096 + me] = 1;
        for (int i = 0; i < 20; i++) {
          char first, fd = open(names[me], O_RDONLY);
          wrong |= read(fd, &first, 1) != 1 || first != *names[me] || close(fd) < 0;
          if (me) *sbrk(4096) = 1, sbrk(-4096);
        }
      }
    }
    void second(void) { work(1); lock_release(&lock); exit(); }
    int main(void) {
      for (int i = 0; i < 2; i++) write(open(names[i], O_CREATE | O_WRONLY), names[i], 1);
      heap = sbrk(60 * 4096);
      lock_acquire(&lock);
      wrong |= clone(second, stack + 4096) < 0;
      work(0);
      lock_acquire(&lock);
      for (int page = 0; page < 60; page++) wrong |= heap[page * 4096] + heap[page * 4096 + 1] != 2;
      printf(1, wrong || lock.taken != 2 ? "TEST FAILED\n" : "TEST PASSED\n");
      exit();
    }"#;

/// With a ticket lock under our names, and `growproc` under the process table's lock.
fn students_tree() -> Result<Tree> {
    let tree = tree_from_the_manual()?;
    let header = "typedef struct { volatile int served, taken; } lock_t;
        void lock_acquire(lock_t *), lock_release(lock_t *);";
    tree.write("include/thread.h", header)?;
    let locks = r#"#include "thread.h"
        void lock_acquire(lock_t *l) { for (int n = __sync_fetch_and_add(&l->taken, 1); l->served != n;); }
        void lock_release(lock_t *l) { l->served++; }"#;
    tree.write("user/lib/z_locks.c", locks)?;
    replace(&tree.path().join("kernel/proc.c"), "\ngrowproc(int", "\nunlocked_growproc(int")?;
    let locked = "int growproc(int n) {
        acquire(&ptable.lock); n = unlocked_growproc(n); release(&ptable.lock); return n; }";
    append(&tree, "kernel/proc.c", locked)?;
    Ok(tree)
}

#[test]
fn a_clone_with_the_added_line_is_right() -> Result<()> {
    students_tree()?.run(&Program::new(PROGRAM), &Boot::default().cpus(2))?.check().map(drop)
}

#[test]
fn a_clone_without_it_is_named_at_once() -> Result<()> {
    let tree = students_tree()?;
    replace(&tree.path().join("kernel/proc.c"), ADDED_LINE, "")?;
    let run = tree.run(&Program::new(PROGRAM), &Boot::default())?;
    let line =
        "cpu0: panic: two processes have one pgdir: clone must call sharevm(np) after allocproc";
    assert_holds(&run.text, line);
    assert_holds(&manual()?, line);
    Ok(())
}

/// The child's pages, the shared page's count and the pipe's end must all go when it exits.
#[test]
fn a_clone_that_gives_up_after_sharevm_leaves_nothing() -> Result<()> {
    let hook = "struct proc *np = allocproc(); sharevm(np); inherit(np); abandon(np);";
    let body = r#"
        struct pmap before, after;
        int ends[2];
        pmap(0, &before);
        pipe(ends);
        if (fork() == 0) {
          shmem_access(0);
          for (int i = 0; i < 5; i++) uptime();
          exit();
        }
        close(ends[1]);
        good = read(ends[0], &after, 1) == 0 && shmem_count(0) == 0;
        close(ends[0]);
        wait();
        pmap(0, &after);
        good &= after.free_pages - after.reserved_pages == before.free_pages - before.reserved_pages;"#;
    run_with_hook("", hook, body)?.check().map(drop)
}
