"""What a study is: its options, its file, and the space, instances and target that they stand for."""
