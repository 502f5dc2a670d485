"""Getting a session: Apache Spark, here or elsewhere, or Sail."""
