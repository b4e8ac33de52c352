import { quoted, type Offer } from './offers.ts';

export function script(offers: ReadonlyMap<string, readonly Offer[]>): string {
  const rows = [...offers].map(
    ([place, words]) => `  [${quoted(place)}]=${quoted(words.map(([word]) => word).join(' '))}`,
  );
  return `# Completion of spbd for bash, as printed by "spbd completion bash".
declare -gA _spbd_offers=(
${rows.join('\n')}
)

_spbd() {
  local IFS=$' \\t\\n' at=spbd count=0 place= ended= lab= word words meant
  # COMP_WORDS is also split at each = and :, so the line is read afresh. The dot keeps an empty last word.
  read -a words <<< "\${COMP_LINE:0:COMP_POINT}."
  local current=\${words[-1]%.}
  for word in "\${words[@]:1:\${#words[@]}-2}"; do
    if [[ $place ]]; then
      [[ \${_spbd_offers[$place]} == @labs ]] && lab=$word
      place=
    elif [[ ! $ended && $word == -- ]]; then
      ended=1
    elif [[ ! $ended && $word == -?* ]]; then
      [[ $word == --lab=* ]] && lab=\${word#*=}
      [[ \${_spbd_offers[$at/$word]+set} ]] && place=$at/$word
    elif [[ \${_spbd_offers[$at/commands]+set} ]]; then
      meant=($(compgen -W "\${_spbd_offers[$at/commands]}" -- "$word"))
      ((\${#meant[@]} == 1)) && word=$meant
      [[ $word == help ]] || at+=" $word"
    else
      count=$((count + 1))
    fi
  done
  if [[ $place ]]; then
    :
  elif [[ ! $ended && $current == --*=* ]]; then
    place=$at/\${current%%=*} current=\${current#*=}
  elif [[ ! $ended && $current == -* ]]; then
    place=$at/options
  else
    for place in "$at/commands" "$at/$count" "$at/rest"; do [[ \${_spbd_offers[$place]+set} ]] && break; done
  fi
  local offer=\${_spbd_offers[$place]-}
  COMPREPLY=()
  case $offer in
    @files) compopt -o default 2> /dev/null; return 0 ;;
    @directories) compopt -o dirnames 2> /dev/null; return 0 ;;
    @interfaces) words=(/sys/class/net/*/); words=("\${words[@]%/}"); words=("\${words[@]##*/}") ;;
    @*) words=($("$1" completion bash --list "\${offer#@}" \${lab:+--lab "$lab"} 2> /dev/null)) ;;
    *) words=($offer) ;;
  esac
  for word in "\${words[@]}"; do [[ $word == "$current"* ]] && COMPREPLY+=("$word"); done
  return 0
}

complete -F _spbd spbd`;
}
