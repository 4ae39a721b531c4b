# The large-scale parameters of 3GPP TR 38.901 V16.1, tables 7.4.1-1, 7.5-6 to 7.5-9 and 7.6.3.1-2.
#
# Each list has the shadowing (dB), the K-factor (dB), and the base-10 logarithms of the spreads of
# the delay (s), the azimuths of departure and arrival, and the zeniths of departure and arrival
# (degrees). A `mean` or a `deviation` grows by its `_slope` times the logarithm of the carrier. The
# mean spread of the zenith of departure depends on the distance, and is in large_scale.py.
# `correlations` is the lower triangle of their matrix. `cluster_deg` has one cluster's own spreads:
# the azimuths of departure and arrival, and the zenith of arrival.
uma:
  sight_m: 50
  outdoor_clusters_m: 50
  indoor_clusters_m: 15
  states:
    - # in sight
      mean: [0, 9, -6.955, 1.06, 1.81, 0, 0.95]
      mean_slope: [0, 0, -0.0963, 0.1114, 0, 0, 0]
      deviation: [4, 3.5, 0.66, 0.28, 0.2, 0.4, 0.16]
      correlation_m: [37, 12, 30, 18, 15, 15, 15]
      correlations: [[0], [-0.4, -0.4], [-0.5, 0, 0.4], [-0.5, -0.2, 0.8, 0],
                     [0, 0, -0.2, 0.5, -0.3], [-0.8, 0, 0, 0, 0.4, 0]]
      cluster_deg: [5, 11, 7]
    - # out of sight
      mean: [0, 0, -6.28, 1.5, 2.08, 0, 1.512]
      mean_slope: [0, 0, -0.204, -0.1144, -0.27, 0, -0.3236]
      deviation: [6, 0, 0.39, 0.28, 0.11, 0.49, 0.16]
      correlation_m: [50, 1, 40, 50, 50, 50, 50]
      correlations: [[0], [-0.4, 0], [-0.6, 0, 0.4], [0, 0, 0.6, 0.4],
                     [0, 0, -0.5, 0.5, 0], [-0.4, 0, 0, -0.1, 0, 0]]
      cluster_deg: [2, 15, 7]
    - # indoors
      mean: [0, 0, -6.62, 1.25, 1.76, 0, 1.01]
      deviation: [7, 0, 0.32, 0.42, 0.16, 0.49, 0.43]
      correlation_m: [7, 1, 10, 11, 17, 25, 25]
      correlations: [[0], [-0.5, 0], [0.2, 0, 0.4], [0, 0, 0.4, 0],
                     [0, 0, -0.6, -0.2, 0], [0, 0, -0.2, 0, 0.5, 0.5]]
      cluster_deg: [5, 8, 3]
umi:
  sight_m: 50
  outdoor_clusters_m: 15
  indoor_clusters_m: 15
  states:
    - # in sight
      mean: [0, 9, -7.14, 1.21, 1.73, 0, 0.73]
      mean_slope: [0, 0, -0.24, -0.05, -0.08, 0, -0.1]
      deviation: [4, 5, 0.38, 0.41, 0.28, 0.35, 0.34]
      deviation_slope: [0, 0, 0, 0, 0.014, 0, -0.04]
      correlation_m: [10, 15, 7, 8, 8, 12, 12]
      correlations: [[0.5], [-0.4, -0.7], [-0.5, -0.2, 0.5], [-0.4, -0.3, 0.8, 0.4],
                     [0, 0, 0, 0.5, 0], [0, 0, 0.2, 0.3, 0, 0]]
      cluster_deg: [3, 17, 7]
    - # out of sight
      mean: [0, 0, -6.83, 1.53, 1.81, 0, 0.92]
      mean_slope: [0, 0, -0.24, -0.23, -0.08, 0, -0.04]
      deviation: [7.82, 0, 0.28, 0.33, 0.3, 0.35, 0.41]
      deviation_slope: [0, 0, 0.16, 0.11, 0.05, 0, -0.07]
      correlation_m: [13, 1, 10, 10, 9, 10, 10]
      correlations: [[0], [-0.7, 0], [0, 0, 0], [-0.4, 0, 0.4, 0],
                     [0, 0, -0.5, 0.5, 0], [0, 0, 0, 0.5, 0.2, 0]]
      cluster_deg: [10, 22, 7]
    - # indoors
      mean: [0, 0, -6.62, 1.25, 1.76, 0, 1.01]
      deviation: [7, 0, 0.32, 0.42, 0.16, 0.35, 0.43]
      correlation_m: [7, 1, 10, 11, 17, 25, 25]
      correlations: [[0], [-0.5, 0], [0.2, 0, 0.4], [0, 0, 0.4, 0],
                     [0, 0, -0.6, -0.2, 0], [0, 0, -0.2, 0, 0.5, 0.5]]
      cluster_deg: [5, 8, 3]
rma:
  sight_m: 60
  outdoor_clusters_m: 60
  indoor_clusters_m: 15
  states:
    - # in sight
      mean: [0, 7, -7.49, 0.9, 1.52, 0, 0.47]
      deviation: [4, 4, 0.55, 0.38, 0.24, 0.34, 0.4]
      correlation_m: [37, 40, 50, 25, 35, 15, 15]
      correlations: [[0], [-0.5, 0], [0, 0, 0], [0, 0, 0, 0],
                     [0.01, 0, -0.05, 0.73, -0.2], [-0.17, -0.02, 0.27, -0.14, 0.24, -0.07]]
      cluster_deg: [2, 3, 3]
    - # out of sight
      mean: [0, 0, -7.43, 0.95, 1.52, 0, 0.58]
      deviation: [8, 0, 0.48, 0.45, 0.13, 0.3, 0.37]
      correlation_m: [120, 1, 36, 30, 40, 50, 50]
      correlations: [[0], [-0.5, 0], [0.6, 0, -0.4], [0, 0, 0, 0],
                     [-0.04, 0, -0.1, 0.42, -0.18], [-0.25, 0, -0.4, -0.27, 0.26, -0.27]]
      cluster_deg: [2, 3, 3]
    - # indoors
      mean: [0, 0, -7.47, 0.67, 1.66, 0, 0.93]
      deviation: [8, 0, 0.24, 0.18, 0.21, 0.3, 0.22]
      correlation_m: [120, 1, 36, 30, 40, 50, 50]
      correlations: [[0], [0, 0], [0, 0, 0], [0, 0, 0, -0.7],
                     [0, 0, 0, 0.66, -0.55], [0, 0, 0, 0.47, -0.22, 0]]
      cluster_deg: [2, 3, 3]
