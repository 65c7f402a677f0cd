# Refuses, in the makefiles and shell scripts that it reads, what a Mac lacks. A Mac's make is GNU make
# 3.81, and its other tools are BSD's. The shell's own syntax is left to shellcheck.

function refuse(reason) {
  printf "%s:%d: %s\n", FILENAME, first_line, reason
  failed = 1
}

function make_lacks(pattern, what) {
  if (line ~ pattern) refuse("GNU make 3.81 has no " what)
}

# In any line of a makefile, a recipe included.
function check_references(    name) {
  make_lacks("\\$[({](file|guile|let|intcmp)[ \t]", "such function")
  make_lacks("\\.(ONESHELL|RECIPEPREFIX|SHELLFLAGS|SHELLSTATUS|EXTRA_PREREQS|NOTINTERMEDIATE|WAIT)|" \
    "GNUMAKEFLAGS|MAKE_(HOST|TERMOUT|TERMERR)", "such special name")
  make_lacks("(MAKEFLAGS|\\$[({]MAKE[)}]).*[ =](-O|--(output-sync|eval|trace|shuffle|no-silent))", "such option")
  if (line ~ /\$\(shell +(command|type) [^;|&<>]*$/)
    refuse("GNU make 3.81 starts no shell for this built-in command, unless the line has a ; or a >")
  if (match(line, /^[A-Za-z_0-9]+ *= /)) {
    name = substr(line, 1, match(line, /[ =]/) - 1)
    if (line ~ "\\$\\(eval +" name " *[:+]?=")
      refuse("GNU make 3.81 frees the text of " name " while it is still expanding it")
  }
}

# In any line of a makefile but a recipe.
function check_syntax() {
  make_lacks("(^ *|: *|(export|override) +)private +[^ :=+?]", "`private`")
  make_lacks("^ *(override +)?undefine ", "`undefine`")
  make_lacks("^ *-?load +[^ :=+?]", "`load`")
  make_lacks("^ *(export +override|override +export) ", "`export` together with `override`")
  make_lacks("^[^=(]*!=", "`!=`")
  make_lacks("^[^=(]*::=", "`::=`")
  make_lacks("^ *((export|override) +)?define +[^ ]+ *[:+?]?=", "operator after `define`")
  make_lacks("^[^=:]*&:", "grouped targets")
  if (line ~ /\$\([a-z-]+ [^)]*[^\\]#/) refuse("GNU make 3.81 takes a # inside a function for a comment")
}

# Whether the first pattern matches all that the second matches, and more.
function is_wider(wide, narrow,    halves) {
  split(wide, halves, "%")
  return wide != narrow && substr(narrow, 1, length(halves[1])) == halves[1] &&
    substr(narrow, length(narrow) - length(halves[2]) + 1) == halves[2]
}

# Where two patterns match, a later make prefers the narrower. 3.81 goes by their order: it takes the
# first rule, and the last value of a variable. Patterns in two files have no order to go by here.
function check_patterns(    parts, count, targets, variable, i, known, must_follow, must_precede) {
  if (split(line, parts, ":") < 2 || parts[1] !~ /%/ || parts[1] ~ /[=(]/) return
  if (match(line, /: *[A-Za-z_0-9]+ *[:+?]?=/)) variable = substr(line, RSTART, RLENGTH)
  gsub(/[ :+?=]/, "", variable)
  count = split(parts[1], targets, " ")
  for (i = 1; i <= count; i++) {
    for (known = 1; known <= patterns; known++) {
      if (variable_of[known] != variable) continue
      must_precede = variable ? is_wider(targets[i], pattern_of[known]) : is_wider(pattern_of[known], targets[i])
      must_follow = variable ? is_wider(pattern_of[known], targets[i]) : is_wider(targets[i], pattern_of[known])
      if (must_precede || must_follow && file_of[known] != FILENAME)
        refuse("GNU make 3.81 chooses between " pattern_of[known] " and " targets[i] " by their order: put " \
          "both in one file, with the narrower " (variable ? "last" : "first"))
    }
    patterns++
    pattern_of[patterns] = targets[i]
    variable_of[patterns] = variable
    file_of[patterns] = FILENAME
  }
}

# Refuses the command if it has an option that matches.
function bsd_differs(command, option) {
  if (line ~ "(^|[^-A-Za-z0-9_.])" command " ([^|;&]* )?(" option ")")
    refuse("BSD's " command " lacks this option, or gives it another meaning")
}

function check_commands() {
  if (line ~ /(^|[|;&(`@]|then|do|exec)[ \t]*(timeout|nproc|tac|realpath|truncate|setsid|shuf|md5sum)([ )`]|$)/)
    refuse("a Mac may not have this command")
  if (line ~ /(^|[|;&(`@]|then|do|exec)[ \t]*(flock|sha256sum) / && line !~ /command -v/)
    refuse("a Mac may not have this command, so look for it first with `command -v`")
  if (line ~ /(sed|grep) [^|]*\\[|+?]/ && line !~ /(sed|grep) -[a-zA-Z]*[EF]/)
    refuse("BSD's basic regular expressions have no \\|, \\+ or \\?: use -E")
  bsd_differs("sed", "-[nE]*[irsz]|--[a-z]")
  bsd_differs("grep", "-[a-zA-Z]*[ILPz]")
  bsd_differs("find", "-(printf|regextype|executable|readable|xtype)")
  bsd_differs("xargs", "-[ad] |--(no-run|arg-file|delimiter)")
  bsd_differs("head", "-[nc] *-[0-9]")
  bsd_differs("cp", "-[a-zA-Z]*[tTu] |--[a-z]")
  bsd_differs("mv", "-[tTu] |--[a-z]")
  bsd_differs("ln", "-[a-z]*[rtT] |--[a-z]")
  bsd_differs("mktemp", "-p|--[a-z]")
  bsd_differs("readlink", "-[efm]")
  bsd_differs("stat", "-[cf]|--[a-z]")
  bsd_differs("date", "-d|--[a-z]|[^ ]*%N")
  bsd_differs("touch", "-d|--[a-z]")
  bsd_differs("od", "-w|--[a-z]")
  bsd_differs("tar", "--(transform|sort|wildcards|mtime)")
  if (line ~ /echo -[ne] /) refuse("a Mac's sh prints echo's options: use printf")
}

{
  if (!continued) first_line = FNR
  line = (continued ? line " " : "") $0
  continued = sub(/\\$/, "", line)
  if (continued || line ~ /^[ \t]*#/) next

  check_commands()
  if (FILENAME !~ /(Makefile|\.mk)$/) next
  check_references()
  if (line ~ /^\t/) next
  check_syntax()
  check_patterns()
}

END { exit failed }
