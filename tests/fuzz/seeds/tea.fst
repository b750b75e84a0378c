0 1 tea 0.5
0 1 <eps> 1.5
1 2 tea
1 0.7
2

name
0 1 7 tea 1,2,3_3
1
