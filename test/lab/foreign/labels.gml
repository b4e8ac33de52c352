Creator "by hand"
# Labels of every awkward kind, and edges that cannot be links.
graph [
  label "Odd names"
  directed 1
  edge [ source 1 target 2 metric 30.0 ]
  node [ id 1 label "São Paulo" ]
  node [ id 2 label "Z&#252;rich &amp; Gen&egrave;ve" Latitude -4.7e1 ]
  node [ id 3 label "Москва" ]
  node [ id 4 label "北京" ]
  node [ id 5 label "None" ]
  node [ id 6 label "None" ]
  node [ id 7 label "None-2" ]
  node [ id 8 ]
  node [ id 9 label "x
    evil: {} &#27;[2J" ]
  node [ id 10 LabelGraphics [ text "no" ] ]
  node [ id 11 label "Rack" isGroup 1 ]
  edge [ source 2 target 1 weight 2 ]
  edge [ source 2 target 3 ]
  edge [ source 3 target 4 ]
  edge [ source 4 target 5 ]
  edge [ source 5 target 6 ]
  edge [ source 6 target 7 ]
  edge [ source 7 target 8 ]
  edge [ source 8 target 9 ]
  edge [ source 9 target 10 ]
  edge [ source 3 target 3 ]
  edge [ source 3 target 99 ]
]
