// Each script hands the line up to the cursor to `ofgate complete-line`, which prints the word that is being typed and then
// a line for each candidate. With no candidates the shell offers files. A candidate may be a device's text, so no script
// lets the shell expand it.

const BASH = `_ofgate() {
  local typed candidate kept
  COMPREPLY=()
  {
    IFS= read -r typed
    # Readline replaces only what follows the last of its word breaks, such as "=" and ":".
    kept=\${typed%"\${2//\\\\/}"}
    [[ $kept == "$typed" && -n $2 ]] && kept=
    while IFS= read -r candidate; do
      [[ $candidate == *[/=] ]] && compopt -o nospace 2>/dev/null
      candidate=\${candidate#"$kept"}
      [[ \${COMP_WORDS[COMP_CWORD]} == [\\'\\"]* ]] && [[ $candidate == *[\\'\\"\\$\\\`\\\\!]* ]] && continue
      [[ \${COMP_WORDS[COMP_CWORD]} == [\\'\\"]* ]] || printf -v candidate %q "$candidate"
      COMPREPLY+=("$candidate")
    done
  } < <(ofgate complete-line -- "\${COMP_LINE:0:COMP_POINT}" 2>/dev/null)
}
complete -o default -F _ofgate ofgate`;

const ZSH = `(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }
_ofgate() {
  local -a found
  found=("\${(@f)$(ofgate complete-line -- "\${words[1,CURRENT-1]} $QIPREFIX$PREFIX" 2>/dev/null)}")
  shift found
  (( $#found )) || { _files; return }
  compadd -S '' -- \${(M)found:#*[/=]}
  compadd -- \${found:#*[/=]}
}
compdef _ofgate ofgate`;

export const SCRIPTS: Readonly<Record<'bash' | 'zsh', string>> = { bash: BASH, zsh: ZSH };
