# Bash completion for asperity. It reads commands and flags from --help-all, and falls back on file names.
_asperity() {
  local program=$1 current=$2 word help commands path=()
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}" ""; do
    help=$("$program" "${path[@]}" --help-all 2>/dev/null)
    commands=$(sed -n '/^Subcommands:/,/^$/s/^  \([a-z]\{1,\}\).*/\1/p' <<<"$help")
    [[ -n $word ]] && grep -qxF -- "$word" <<<"$commands" || break
    path+=("$word")
  done
  [[ $current == -* ]] && commands=$(sed -n 's/^  \(-[a-z],\)\{0,1\}\(-[a-z0-9-]*\).*/\2/p' <<<"$help")
  mapfile -t COMPREPLY < <(compgen -W "$commands" -- "$current")
}
complete -o default -F _asperity asperity
