# liqstress stress --lake lake/ --scenarios conf/scenarios/long-real-yields.yaml
description: Long real yields move most, and inflation swap rates fall. Invented for illustration.
swap: 100
nominal: {2Y: 100, 30Y: 150}
real: {2Y: 100, 10Y: 150, 30Y: 220}
inflation: {10Y: -50, 30Y: -70}
