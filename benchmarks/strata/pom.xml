<?xml version="1.0" encoding="UTF-8"?>
<!-- Only gives benchmarks/strata.py a class path: Java runs the harness from its source. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>liqstress</groupId>
  <artifactId>strata-benchmark</artifactId>
  <version>1</version>
  <dependencies>
    <dependency>
      <groupId>com.opengamma.strata</groupId>
      <artifactId>strata-pricer</artifactId>
      <version>2.12.73</version>
    </dependency>
  </dependencies>
</project>
