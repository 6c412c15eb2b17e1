# Controls for an invented stock, in the layout of GMACS 2.20.32b.
# Priors: 0 uniform, 1 normal, 2 lognormal, 3 beta, 4 gamma. A negative phase fixes a parameter.

# TIME BLOCKS: groups, the blocks in each, and their years
1
1
2016 2017

# ENVIRONMENTAL TREATMENTS
0

# GENERAL CONTROLS
2010   # first recruitment deviation
2024   # last recruitment deviation
0      # terminal molt
2      # phase of recruitment deviations
-1     # phase of the sex ratio
0.5    # male share of recruits
2      # initial conditions: free numbers at size
1      # reference size class
1      # male share of MMB
0      # stock-recruit relationship
1      # average the sex ratio
200    # years to equilibrium
-1     # phase of random walks
1900 1901 2100 2101   # years of the bias-correction ramp
0      # recruit size option
0      # copy male growth

# LEADING PARAMETERS
# start lower upper prior p1 p2 phase block function link variable walk walk_block sigma
14     0    20   0  0  1  -1  0 0 0 0 0 0 1   # log R0
14     0    20   0  0  1  -1  0 0 0 0 0 0 1   # log initial recruits
14     10   18   0  0  1   1  0 0 0 0 0 0 1   # log mean recruits
95     50   150  0  0  1  -1  0 0 0 0 0 0 1   # mean size of recruits
0.5    0.1  5    0  0  1  -1  0 0 0 0 0 0 1   # spread of recruits' sizes
-0.69  -3   1    0  0  1  -1  0 0 0 0 0 0 1   # log sigma R
0.75   0.2  1    0  0  1  -1  0 0 0 0 0 0 1   # steepness
0      0    1    0  0  1  -1  0 0 0 0 0 0 1   # autocorrelation
13.5   8    18   1  13.5  1   1  0 0 0 0 0 0 1   # log numbers in size class 1
13.5   8    18   1  13.5  1   1  0 0 0 0 0 0 1   # log numbers in size class 2
13.5   8    18   1  13.5  1   1  0 0 0 0 0 0 1   # log numbers in size class 3
13.5   8    18   1  13.5  1   1  0 0 0 0 0 0 1   # log numbers in size class 4

# WEIGHT AT SIZE (t a crab): 2 for one row
2
0.0007 0.0011 0.0016 0.0023
# Share mature
0 1 1 1
# Share legal
0 0 1 1

# GROWTH AND MOLTING
1       # last size class of recruits
0       # functional maturity
1 0 0   # growth: a known matrix; increment model; block
2 0     # molting: declining logistic; block
# start lower upper prior p1 p2 phase block function link variable walk walk_block sigma
130    100   160  0  0  1  -1  0 0 0 0 0 0 1   # size at which half molt
0.08   0.01  1    0  0  1  -1  0 0 0 0 0 0 1   # its CV
# The growth matrix: one column for each size before the molt
0.20 0.00 0.00 0.00
0.70 0.25 0.00 0.00
0.10 0.70 0.30 0.00
0.00 0.05 0.70 1.00

# NATURAL MORTALITY
# relative type extra breaks mirror block function link variable walk walk_block sigma mirror_walk
0 0 0 0 0 1 0 0 0 0 0 0.3 0
# start lower upper prior p1 p2 phase
0.2  0.05  1  2  0.2  0.1  3   # M
0.3  0.05  2  2  0.4  0.5  3   # M in 2016 and 2017

# SELECTIVITY, for Pot and Survey
0 0   # by sex
2 2   # type: logistic
0 0   # within another fleet
0 0   # extra parameters
1 1   # maximum of 1
0 0   # size class selected in full
# RETENTION
0 0   # by sex
3 5   # type: logistic by 50% and 95%; none
1 0   # retains crab
0 0   # extra parameters
0 0   # estimate a maximum
# start lower upper prior p1 p2 phase block function link variable walk walk_block sigma
110  80   140  1  110  10   2  0 0 0 0 0 0 1   # Pot, size at 50%
6    1    30   2  7    0.3  2  0 0 0 0 0 0 1   # Pot, width
95   60   130  1  95   5    2  0 0 0 0 0 0 1   # Survey, size at 50%
8    1    30   0  0    1   -1  0 0 0 0 0 0 1   # Survey, width
120  100  140  0  0    1   -1  0 0 0 0 0 0 1   # Pot retention, size at 50%
124  100  150  0  0    1   -1  0 0 0 0 0 0 1   # Pot retention, size at 95%

# CATCHABILITY
# analytic lambda emphasis mirror block link variable walk walk_block sigma
0 1 1 0 0 0 0 0 0 0.3
# start lower upper prior p1 p2 phase
1  0.3  2  2  1  0.1  3

# EXTRA CV
# mirror block link variable walk walk_block sigma
0 0 0 0 0 0 0.3
# start lower upper prior p1 p2 phase
0.0001  0.00001  1  0  0  1  -1

# FISHING MORTALITY
# mean_F female_F sd_early sd_late male_phase female_phase, then bounds of mean, deviations, offset
0.2  0  1  10   1  -1  -8 2  -5 5  -5 5   # Pot
0    0  1  10  -1  -1  -8 2  -5 5  -5 5   # Survey

# SIZE COMPOSITIONS, for each table
1 1   # likelihood: multinomial
0 0   # compress the tails
0 0   # tail proportion
1 2   # joined set
1 2   # 1 catch, 2 survey
1 1   # sample size multiplier
1 1   # emphasis
0 0   # catchability
# start lower upper prior p1 p2 phase
1  0.1  5  0  0  1  -1
1  0.1  5  0  0  1  -1

# EMPHASIS
0     # tags
1 1   # catch tables
# F deviations by fleet: sum for males, sum for females, squares for males, squares for females
1 0 0 0
0 0 0 0
# The 13 penalties; the first keeps F deviations centred
10000 0 0 0 0 0 0 0 0 0 0 0 0

9999
