# Completion of pbsweep's commands, flags and models for bash, taken from the program's own help.

_pbsweep_commands() {
  "$1" --help 2>/dev/null | awk '/^  / { print $1; listed = 1 } !NF && listed { exit }'
}

_pbsweep_flags() {
  "$1" "$2" --help 2>/dev/null | grep -E '^ +-' | grep -oE -- ' --[a-z-]+'
}

# What the help calls the flag's value, such as FILE or f64|f32; nothing for a switch.
_pbsweep_value() {
  "$1" "$2" --help 2>/dev/null | sed -nE "s/^ +(-[a-z], )?$3(, --[a-z-]+)? ([^ ]+).*/\3/p"
}

_pbsweep() {
  local program=${1/#\~/$HOME} word=$2 previous=$3 command=${COMP_WORDS[1]} choices="" value=""
  if [[ $previous =~ ^--?[a-z-]+$ ]]; then value=$(_pbsweep_value "$program" "$command" "$previous"); fi

  if ((COMP_CWORD == 1)) || [[ $command == help ]]; then
    choices="$(_pbsweep_commands "$program") --help --version"
  elif [[ $value ]]; then
    choices=$(tr '|' '\n' <<<"$value" | grep '^[a-z]')
  elif [[ $word == -* ]]; then
    choices=$(_pbsweep_flags "$program" "$command")
  elif [[ $command == new || $command == models ]]; then
    choices=$("$program" models 2>/dev/null | awk '/^  / { print $1 }')
  fi
  # Without a match, bash completes a file's name.
  # shellcheck disable=SC2207 # the choices are plain words, and macOS's bash 3.2 has no mapfile
  COMPREPLY=($(compgen -W "$choices" -- "$word"))
}

complete -o default -F _pbsweep pbsweep
