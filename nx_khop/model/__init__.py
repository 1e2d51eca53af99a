"""The data that all methods share: an instance, its links, trees and the search."""
