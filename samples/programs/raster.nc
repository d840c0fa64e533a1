(Synthetic sample: a zigzag over a flat, with a stepover of 0.3 mm)
G21 G17 G90 G94
T1 M6
S10000 M3
G0 X0 Y0 Z5
G1 Z0 F1000
X20 F5000
Y0.3
X0
Y0.6
X20
Y0.9
X0
Y1.2
X20
Y1.5
X0
Y1.8
X20
Y2.1
X0
Y2.4
X20
G0 Z5
M30
