// void swtch(struct context **save, struct context *resume)
//
// Stops on one kernel stack and carries on with another. The caller has saved every register that
// the calling convention lets a function change, so a struct context holds just the rest.

        .globl swtch
swtch:  subl    $16, %esp
        movl    %ebx, 0(%esp)
        movl    %esi, 4(%esp)
        movl    %edi, 8(%esp)
        movl    %ebp, 12(%esp)
        movl    20(%esp), %ecx
        movl    %esp, (%ecx)

        movl    24(%esp), %ecx
        movl    0(%ecx), %ebx
        movl    4(%ecx), %esi
        movl    8(%ecx), %edi
        movl    12(%ecx), %ebp
        leal    16(%ecx), %esp
        ret
