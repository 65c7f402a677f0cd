# What gdb needs to know about this kernel. The .gdbinit that `make qemu-gdb` writes loads it.

# `proc` is found through %gs, which gdb ignores. But each of gdb's threads is a CPU.
define proc
  if $argc == 0
    with language c -- print *cpus[$_thread - 1].proc
  else
    with language c -- print cpus[$_thread - 1].proc->$arg0
  end
end
document proc
Print the running process, or one field of it: proc, proc pid, proc tf->eip.
end

# The same within a C expression, as in: break sys_write if myproc()->pid == 3
macro define mycpu() (&cpus[$_thread - 1])
macro define myproc() (mycpu()->proc)

# Code is read from the files. When a breakpoint is set, its address may hold another program's, or
# nothing yet.
set trust-readonly-sections on

# An address in Rust is often a struct of one word, which gdb would show as "...".
set print frame-arguments all
