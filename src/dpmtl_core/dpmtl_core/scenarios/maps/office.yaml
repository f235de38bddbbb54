# One floor of an office, 19 m by 11 m, in the format of Nav2's map saver. It is drawn, not surveyed.
image: office.png
mode: trinary
resolution: 0.05
origin: [-1.0, -1.0, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
