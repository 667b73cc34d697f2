"""The limits that a plan must keep, each as margins."""
