import { quoted, type Offer } from './offers.ts';

const lineOf = (offer: Offer): string => offer.map((text) => text?.replace(/[\\:]/g, '\\$&')).join(':');

export function script(offers: ReadonlyMap<string, readonly Offer[]>): string {
  const rows = [...offers].map(([place, words]) => `  ${quoted(place)} ${quoted(words.map(lineOf).join('\n'))}`);
  return `#compdef spbd
# Completion of spbd for zsh, as printed by "spbd completion zsh".
typeset -gA _spbd_offers
_spbd_offers=(
${rows.join('\n')}
)

_spbd() {
  local at=spbd count=0 place= ended= lab= word
  local -a names
  for word in "\${(@Q)words[2,CURRENT-1]}"; do
    if [[ -n $place ]]; then
      [[ $_spbd_offers[$place] == @labs ]] && lab=$word
      place=
    elif [[ -z $ended && $word == -- ]]; then
      ended=1
    elif [[ -z $ended && $word == -?* ]]; then
      [[ $word == --lab=* ]] && lab=\${word#*=}
      [[ -n \${_spbd_offers[$at/$word]+set} ]] && place=$at/$word
    elif [[ -n \${_spbd_offers[$at/commands]+set} ]]; then
      names=(\${\${(f)_spbd_offers[$at/commands]}%%:*})
      names=(\${(M)names:#$word*})
      (($#names == 1)) && word=$names[1]
      [[ $word == help ]] || at+=" $word"
    else
      ((++count))
    fi
  done
  if [[ -n $place ]]; then
    :
  elif [[ -z $ended && $PREFIX == --*=* ]]; then
    place=$at/\${PREFIX%%=*}
    compset -P 1 '*='
  elif [[ -z $ended && $PREFIX == -* ]]; then
    place=$at/options
  else
    for place in $at/commands $at/$count $at/rest; do [[ -n \${_spbd_offers[$place]+set} ]] && break; done
  fi
  local offer=$_spbd_offers[$place]
  case $offer in
    @files) _files; return ;;
    @directories) _files -/; return ;;
    @interfaces) names=(/sys/class/net/*(N-/:t)) ;;
    @*) names=($($words[1] completion zsh --list \${offer#@} \${lab:+--lab=$lab} 2> /dev/null)) ;;
    *) names=(\${(f)offer}) ;;
  esac
  _describe spbd names
}

# Found in $fpath, this file is the function's first call. Otherwise it is being sourced.
if [[ $funcstack[1] == _spbd ]]; then _spbd "$@"; else compdef _spbd spbd; fi`;
}
