set terminal svg size 900,430 font "sans-serif,13" background "white"
set output "build/cost.svg"
data = "build/cost.dat"

set logscale xy
set yrange [0.1:100000]
set grid linetype 1 linecolor "#e4e4e4"
set border 3
set tics nomirror
unset mxtics
unset mytics
set xlabel "pattern length m"
set style data linespoints
set style line 1 linecolor "#0b62b0" linewidth 3 pointtype 7 pointsize 0.6
set style line 2 linecolor "#2a9d8f" linewidth 2 pointtype 9 pointsize 0.6
set style line 3 linecolor "#d97706" linewidth 2 pointtype 5 pointsize 0.5
set style line 4 linecolor "#777777" linewidth 2 pointtype 2 pointsize 0.5
set style line 5 linecolor "#0b62b0" linewidth 2 pointtype 6 pointsize 0.6 dashtype 2

set multiplot layout 1,2
set title "Easy series: noise, k = 3"
set ylabel "ns per element"
set key top left reverse Left
plot data using 1:5 linestyle 4 title "baseline: check each window", \
     data using 1:4 linestyle 3 title "baseline: filter, then check", \
     data using 1:3 linestyle 2 title "opkm, signature engine alone", \
     data using 1:2 linestyle 1 title "opkm", \
     keyentry with linespoints linestyle 5 title "opkm, ramp with random spikes"

set title "Hard series: a ramp, k = 3"
unset ylabel
unset key
plot data using 1:9 linestyle 4, \
     data using 1:8 linestyle 3, \
     data using 1:7 linestyle 2, \
     data using 1:6 linestyle 1, \
     data using 1:10 linestyle 5
unset multiplot
