"""Pictures of trees and of trade-offs."""
