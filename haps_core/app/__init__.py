"""The rules and computations behind the pages. It is internal, and does not import Streamlit."""
