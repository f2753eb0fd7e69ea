"""Fault trees and their decision diagrams."""
