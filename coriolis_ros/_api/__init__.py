"""The public classes: checked faces of the tree and the kernels. Code inside does without them."""
