#!/bin/sh
# unbuilt.sh OBJECT...: given the objects that make builds, prints one line of advice for each source
# file, or folder of them, that is left out.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too

export LC_ALL=C
objects=" $* "
buildable=" $(sh tools/sources.sh | tr '\n' ' ')"
rules=$(cat Makefile ./*.mk ./*/*.mk | sed 's/#.*//')

# holds TEXT PART
holds() { case $1 in *"$2"*) ;; *) return 1 ;; esac; }

# Whether the lists, or a rule of the user's own, ask for the object that $file would be compiled to.
object_is_wanted() { holds "$objects" " build/$stem.o " || holds "$rules" "build/$stem.o"; }

is_included() {
  grep -rhs --include='*.[chS]' '^[[:space:]]*#[[:space:]]*include' include kernel lib tools user |
    grep -qF -e "\"${file##*/}\"" -e "/${file##*/}\""
}

is_built() {
  if holds "$buildable" " $file " && object_is_wanted; then
    # Of NAME.c and NAME.S, make takes the first.
    [ "$file" = "$stem.c" ] || [ ! -f "$stem.c" ] && return
  fi
  holds "$rules" " $file" || is_included
}

say() { printf 'note: %s is not built. %s\n' "$1" "$2"; }

advise_on_program() {
  name=${stem#user/}
  name=${name%%/*}
  case $file in
  user/*/*/*) say "${file%/*}/" "Move its files up into user/$name/." ;;
  user/*/*)
    if [ -f "user/$name.c" ]; then
      say "user/$name/" "user/$name.c takes its place: move that file into the folder, or rename one of them."
    else
      say "user/$name/" "Add $name to USER_PROGS in user/makefile.mk."
    fi
    ;;
  *)
    if holds "$objects" " build/user/$name/"; then
      say "$file" "user/$name/ takes its place: move the file into that folder."
    else
      say "$file" "Add $name to USER_PROGS in user/makefile.mk, or move it to user/lib/ if it has no main."
    fi
    ;;
  esac
}

advise() {
  case $file in
  kernel/* | lib/* | tools/* | user/*) ;;
  */*) say "${file%%/*}/" "Programs go in user/, and the kernel's files in kernel/." && return ;;
  *) say "$file" "Programs go in user/, and the kernel's files in kernel/." && return ;;
  esac
  if [ "$file" != "$stem.c" ] && [ "$file" != "$stem.S" ]; then
    say "$file" "The name of a C file must end in .c, and that of an assembly file in .S."
  elif ! holds "$buildable" " $file "; then
    say "$file" "Give it a path without spaces or punctuation."
  elif object_is_wanted; then
    say "$file" "$stem.c takes its place: rename one of them."
  else
    case $file in
    kernel/*) say "$file" "Add ${stem#kernel/}.o to KERNEL_OBJECTS in kernel/makefile.mk." ;;
    user/*) advise_on_program ;;
    lib/*) say "${file%/*}/" "Move its files up into lib/." ;;
    tools/*) say "$file" "Only the C files at the top of tools/ are, and they make up mkfs." ;;
    esac
  fi
}

# The last suffix is one that Windows editors add.
find -L . \( -path ./build -o -path ./rust -o -name '.?*' \) -prune -o -type f -print |
  grep -iE '\.(c|s|asm|cc|cpp|cxx|c\+\+|rs)(\.txt)?$' | sort |
  while IFS= read -r path; do
    file=${path#./}
    stem=${file%.*}
    is_built || advise
  done | awk '!said[$0]++' >&2
